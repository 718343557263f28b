version: 1
start: [1, 1]
goal: [5, 1]
world:
  bounds: {lower: [0, 0], upper: [6, 4]}
  clearance: 0
  obstacles:
    - polygon: {vertices: [[2, -1], [4, -1], [4, 2], [2, 2]]}
    - ball: {center: [5, 3.5], radius: 0.3}
