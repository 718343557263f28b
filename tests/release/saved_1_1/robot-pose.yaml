version: 1
start: [0.0, 0.0]
goal:
  pose:
    link: head
    position: [3.0, 4.0, 0.0]
    position_tolerance: 0.0001
    orientation_tolerance: 0.001
    offset: [0.0, 0.0, 0.0]
trajectory:
  max_velocity: [1.0, 1.0]
  continuity: 2
robot:
  urdf: "../version_1/data/gantry.urdf"
  srdf: "data/gantry.srdf"
  group: table
world:
  clearance: 0.0
  obstacles:
  - name: lamp
    ball:
      center: [1.5, 2.0, 0.0]
      radius: 0.4
