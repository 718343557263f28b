"""An arm's kinematics, distances, proofs, tangent planes and search trees."""
