"""MoveIt's planning scenes and requests, as `ros2 topic echo`, Robowflex and RViz write them."""
