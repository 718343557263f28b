version: 1
start: [0.5, 0.5]
goal: [2.5, 2.5]
cost: time
trajectory:
  max_velocity: [2.0, 1.0]
  continuity: 1
regions:
- name: hall
  polytope:
    vertices:
    - [-0.0, -0.0]
    - [3.0, -0.0]
    - [3.0, 1.0]
    - [-0.0, 1.0]
- name: stairs
  polytope:
    vertices:
    - [2.0, -0.0]
    - [3.0, -0.0]
    - [3.0, 3.0]
    - [2.0, 3.0]
