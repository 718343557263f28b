# Round the wall's corners at (2, 2) and (3, 2).
version: 1
start: [0.5, 0.5]
goal: [4.5, 0.5]
world: {map: data/wall.map}
