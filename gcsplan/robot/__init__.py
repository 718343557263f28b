"""Robot arms: their files, kinematics and shapes. What is free is `freespace/collision`."""
