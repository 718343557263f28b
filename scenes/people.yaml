name: people
description: A robot crosses the warehouse among people, a forklift and a gate that opens late.
start: [2, 2]
goal: [22.5, 11]
world:
  map: data/warehouse-map.yaml
  clearance: 0.35
  obstacles:
    - name: gate
      box: {lower: [4.6, 2.4], upper: [5.4, 3.6]}
      during: [0, 4]
    - name: picker
      ball: {center: [9.25, 12.5], radius: 0.3}
      motion:
        times: [3, 7, 10, 14]
        offsets: [[0, 0], [0, -3], [0, -3], [0, 0.3]]
    - name: visitor
      ball: {center: [6.2, 9], radius: 0.3}
      motion:
        times: [2, 10]
        offsets: [[0, 0], [0, -7.5]]
    - name: packer
      ball: {center: [22.5, 8], radius: 0.3}
      motion: {file: data/packer.csv}
    - name: forklift
      box: {center: [20, 12.8], size: [2, 0.9]}
      motion:
        times: [8, 19]
        offsets: [[0, 0], [-16, 0]]
trajectory: {max_velocity: 1.5, max_acceleration: 1}
