version: 1
name: Every key of a regions scene
description: A corner, with one set of each kind.
axes: [reach, turn]
periodic: [1]
start: [0.5, 0.5]
goal: {ball: {center: [2.5, 2.5], radius: 0.2}}
cost: euclidean
weights: [2, 2]
regions:
  - name: hall
    box: {lower: [0, 0], upper: [3, 1]}
  - name: stairs
    polytope: {vertices: [[2, 0], [3, 3], [3, 0], [2, 3]]}
  - name: Küche
    polytope: {A: [[-1, 0], [0, -1], [1, 1]], b: [0, 0, 1]}
  - ball: {center: [3, 0], radius: 0.5}
  - name: 007
    ellipsoid: {center: [3, 3], radii: [0.2, 0.1], rotation: [[0.6, -0.8], [0.8, 0.6]]}
  - name: no
    ellipsoid: {center: [0, 0], matrix: [[4, 0], [0, 16]]}
  - name: peg
    point: [1, 1]
connections: [[hall, stairs], [hall, Küche], [hall, 3], [stairs, 007], [no, Küche]]
trajectory:
  max_velocity: [2, 2]
  max_acceleration: 1
  max_jerk: 5
  continuity: 3
  start_velocity: [0.1, 0]
  goal_velocity: 0
  duration: 10
