name: race
description: A quadrotor flies one lap through six gates, as fast as its thrust, tilt and body rate allow, with its camera turned to each next gate.
axes: [x, y, z]
start: [2, 2, 1]
steps:
  - {name: gate 1, to: {ball: {center: [9, 2, 1.5], radius: 0.35}}, face: [17, 5]}
  - {name: gate 2, to: {ball: {center: [17, 5, 3.5], radius: 0.35}}, face: [16, 12]}
  - {name: gate 3, to: {ball: {center: [16, 12, 1.5], radius: 0.35}}, face: [10, 8]}
  - {name: gate 4, to: {ball: {center: [10, 8, 2], radius: 0.35}}, face: [4, 12]}
  - {name: gate 5, to: {ball: {center: [4, 12, 4], radius: 0.35}}, face: [2, 7]}
  - {name: gate 6, to: {ball: {center: [2, 7, 2], radius: 0.35}}, face: [2, 2]}
goal: [2, 2, 1]
world:
  bounds: {lower: [0, 0, 0], upper: [20, 15, 6]}
  clearance: 0.25
  obstacles:
    - {name: east pylon, cylinder: {center: [15.6, 8.5, 2.5], radius: 0.6, height: 5}}
    - {name: west pylon, cylinder: {center: [7, 10.2, 2.5], radius: 0.6, height: 5}}
    - {name: hurdle, box: {lower: [12.6, 0, 0], upper: [13, 6, 2.6]}}
trajectory:
  max_velocity: 12
  thrust: [3, 20] # m/s²: about twice its weight at most, and the rotors never stop
  max_tilt: 1.0 # radians
  max_body_rate: 5
  max_climb: 5
  max_descent: 3
  max_yaw_rate: 3
