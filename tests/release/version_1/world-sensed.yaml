# The straight line is free once the OctoMap has been moved.
version: 1
start: [0.5, 0.5, 0.5]
goal: [4.5, 0.5, 0.5]
world:
  bounds: {lower: [0, 0, 0], upper: [5, 5, 2]}
  clearance: 0.1
  escape: true
  obstacles:
    - octomap: {file: data/block.bt, unknown: free, position: [2, 1, 0]}
    - cloud: {file: data/points.csv, radius: 0.05}
    - capsule: {ends: [[1, 2, 0], [1, 2, 2]], radius: 0.2}
    - box: {lower: [3, 2, 0], upper: [4, 2.5, 1], rotation: [0, 0, 0.5]}
trajectory: {max_velocity: 2, max_acceleration: 1, start_velocity: [0.5, 0, 0], start_acceleration: [0.1, 0, 0]}
