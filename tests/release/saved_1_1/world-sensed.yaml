version: 1
start: [0.5, 0.5, 0.5]
goal: [4.5, 0.5, 0.5]
trajectory:
  max_velocity: 2.0
  max_acceleration: 1.0
  continuity: 2
  start_velocity: [0.5, 0.0, 0.0]
  start_acceleration: [0.1, 0.0, 0.0]
world:
  clearance: 0.1
  escape: true
  bounds:
    lower: [0.0, 0.0, 0.0]
    upper: [5.0, 5.0, 2.0]
  obstacles:
  - octomap:
      file: "../version_1/data/block.bt"
      unknown: free
      scale: [1.0, 1.0, 1.0]
      position: [2.0, 1.0, 0.0]
      rotation:
      - [1.0, 0.0, 0.0]
      - [0.0, 1.0, 0.0]
      - [0.0, 0.0, 1.0]
  - cloud:
      file: "../version_1/data/points.csv"
      radius: 0.05
      scale: [1.0, 1.0, 1.0]
      position: [0.0, 0.0, 0.0]
      rotation:
      - [1.0, 0.0, 0.0]
      - [0.0, 1.0, 0.0]
      - [0.0, 0.0, 1.0]
  - capsule:
      ends:
      - [1.0, 2.0, 0.0]
      - [1.0, 2.0, 2.0]
      radius: 0.2
  - box:
      center: [3.5, 2.25, 0.5]
      size: [1.0, 0.5, 1.0]
      rotation:
      - [0.8775825618903728, -0.479425538604203, 0.0]
      - [0.479425538604203, 0.8775825618903728, 0.0]
      - [-0.0, 0.0, 1.0]
