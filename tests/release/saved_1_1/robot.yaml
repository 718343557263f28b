version: 1
start: [0.0, 0.0]
goal: [3.0, 4.0]
trajectory:
  max_velocity: [1.0, 1.0]
  max_acceleration: 2.0
  continuity: 2
robot:
  urdf: "../version_1/data/gantry.urdf"
  joints: [x, y]
  attached:
  - link: head
    touch: [post]
    name: tool
    ball:
      center: [0.0, 0.0, -0.5]
      radius: 0.1
world:
  clearance: 0.01
  obstacles:
  - name: post
    cylinder:
      center: [1.5, 2.0, -1.0]
      radius: 0.2
      height: 1.2
      axis: [0.0, 0.0, 1.0]
