name: warehouse
description: A robot of radius 0.35 m crosses a warehouse, from a ROS occupancy map.
start: [2, 2]
goal: [22.5, 11]
world:
  map: data/warehouse-map.yaml
  clearance: 0.35
  obstacles:
    - name: spill
      ball: {center: [14.4, 7], radius: 0.5}
trajectory: {max_velocity: 1.5, max_acceleration: 1}
