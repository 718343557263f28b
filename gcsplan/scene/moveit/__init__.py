"""MoveIt's planning scenes and requests, as Robowflex and `ros2 topic echo` write them."""
