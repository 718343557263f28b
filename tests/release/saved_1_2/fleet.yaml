version: 1
trajectory: {max_velocity: 1.0, max_acceleration: 2.0, continuity: 2}
world:
  clearance: 0.25
  bounds:
    lower: [0.0, 0.0]
    upper: [10.0, 6.0]
fleet:
  separation: [0.5, 0.6]
  robots:
  - name: a
    start: [1.0, 1.0]
    goal: [9.0, 1.0]
  - name: b
    start: [9.0, 5.0]
    steps:
    - to: [7.0, 5.0]
      name: "0"
      wait: 2.0
    goal: [5.0, 5.0]
    trajectory: {max_velocity: 0.5}
