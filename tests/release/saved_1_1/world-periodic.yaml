version: 1
periodic: [0]
start: [-2.0, 1.0]
goal: [2.0, 1.0]
world:
  clearance: 0.1
  bounds:
    lower: [-3.141592653589793, 0.0]
    upper: [3.141592653589793, 2.0]
  obstacles:
  - box:
      lower: [-1.0, -1.0]
      upper: [1.0, 3.0]
