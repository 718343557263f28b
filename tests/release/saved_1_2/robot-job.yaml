version: 1
start: [0.0, 0.0]
steps:
- to:
    pose:
      link: head
      position: [3.0, 0.0, 0.0]
      position_tolerance: 0.0001
      orientation_tolerance: 0.001
      offset: [0.0, 0.0, 0.0]
  name: "0"
  contact: [part]
- attach: part
  name: "1"
  wait: 0.2
  mass: 0.4
- line:
    by: [0.0, 2.0, 0.0]
    frame: world
  name: "2"
  tolerance: 0.001
  speed: 0.5
- release: part
  name: "3"
goal: [3.0, 1.0]
trajectory:
  max_velocity: [1.0, 1.0]
  max_acceleration: 2.0
  continuity: 2
  max_tool_speed: 0.8
robot:
  urdf: "../version_1/data/gantry.urdf"
  tool: head
  joints: [x, y]
keep:
- inside:
    box:
      lower: [-1.0, -1.0, -1.0]
      upper: [5.0, 5.0, 1.0]
world:
  clearance: 0.0
  obstacles:
  - name: part
    ball:
      center: [3.0, 0.5, 0.0]
      radius: 0.2
