version: 1
start: [1.0, 2.0]
goal: [9.0, 2.0]
trajectory: {max_velocity: 1.0, max_acceleration: 2.0, continuity: 2}
world:
  clearance: 0.1
  bounds:
    lower: [0.0, 0.0]
    upper: [10.0, 4.0]
  obstacles:
  - name: door
    box:
      lower: [4.9, 0.0]
      upper: [5.1, 4.0]
    during: [0.0, 10.0]
  - name: person
    ball:
      center: [2.0, 3.5]
      radius: 0.3
    motion:
      times: [0.0, 4.0]
      offsets:
      - [0.0, 0.0]
      - [1.0, 0.0]
  - name: cart
    ball:
      center: [2.0, 0.5]
      radius: 0.3
    motion:
      velocity: [-1.0, 0.0]
