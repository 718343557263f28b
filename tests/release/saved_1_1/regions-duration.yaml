version: 1
start: [0.5, 0.5]
goal: [4.5, 0.5]
cost: duration
trajectory: {max_velocity: 1.0, max_acceleration: 1.0, continuity: 2}
regions:
- name: a
  box:
    lower: [0.0, 0.0]
    upper: [3.0, 1.0]
- name: b
  box:
    lower: [2.0, 0.0]
    upper: [5.0, 1.0]
