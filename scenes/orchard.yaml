name: orchard
description: A drone crosses an orchard that it knows as an OctoMap, and a fence that it knows as a point cloud.
start: [0.6, 0.6, 0.8]
goal: [11.4, 7.2, 0.8]
world:
  bounds: {lower: [0, 0, 0], upper: [12, 8, 4]}
  clearance: 0.25
  obstacles:
    - name: trees
      octomap: {file: data/orchard.bt}
    - name: fence
      cloud: {file: data/fence.pcd, radius: 0.02}
trajectory: {max_velocity: 2, max_acceleration: 2}
