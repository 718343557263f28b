version: 1
start: [1.25, 2.25]
goal: [3.25, 2.25]
world:
  clearance: 0.0
  map: "../version_1/data/wall.yaml"
