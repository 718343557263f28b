"""What is free: exact distances and proofs for a point robot or for links."""
