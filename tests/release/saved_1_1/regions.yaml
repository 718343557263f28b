version: 1
name: Every key of a regions scene
description: "A corner, with one set of each kind."
axes: [reach, turn]
periodic: [1]
start: [0.5, 0.5]
goal:
  ball:
    center: [2.5, 2.5]
    radius: 0.2
weights: [2.0, 2.0]
trajectory:
  max_velocity: [2.0, 2.0]
  max_acceleration: 1.0
  max_jerk: 5.0
  continuity: 3
  start_velocity: [0.1, 0.0]
  duration: 10.0
regions:
- name: hall
  box:
    lower: [0.0, 0.0]
    upper: [3.0, 1.0]
- name: stairs
  polytope:
    vertices:
    - [2.0, 0.0]
    - [3.0, 0.0]
    - [3.0, 3.0]
    - [2.0, 3.0]
- name: Küche
  polytope:
    vertices:
    - [-0.0, -0.0]
    - [1.0, -0.0]
    - [-0.0, 1.0]
- ball:
    center: [3.0, 0.0]
    radius: 0.5
- name: "007"
  ellipsoid:
    center: [3.0, 3.0]
    radii: [0.2, 0.1]
    rotation:
    - [0.6, -0.8]
    - [0.8, 0.6]
- name: 'no'
  ellipsoid:
    center: [0.0, 0.0]
    radii: [0.5, 0.25]
    rotation:
    - [1.0, 0.0]
    - [0.0, 1.0]
- name: peg
  point: [1.0, 1.0]
connections:
- [hall, stairs]
- [hall, Küche]
- - hall
  - "3"
- - stairs
  - "007"
- ['no', Küche]
