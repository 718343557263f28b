version: 1
start: [0.5, 0.5]
goal: [4.5, 0.5]
world:
  clearance: 0.0
  map: "../version_1/data/wall.map"
