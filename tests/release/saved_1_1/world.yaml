version: 1
start: [1.0, 1.0]
goal: [5.0, 1.0]
world:
  clearance: 0.0
  bounds:
    lower: [0.0, 0.0]
    upper: [6.0, 4.0]
  obstacles:
  - polygon:
      vertices:
      - [2.0, -1.0]
      - [4.0, -1.0]
      - [4.0, 2.0]
      - [2.0, 2.0]
      holes: []
  - ball:
      center: [5.0, 3.5]
      radius: 0.3
