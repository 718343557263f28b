# Round the wall's corners at (2, 1.5) and (2.5, 1.5).
version: 1
start: [1.25, 2.25]
goal: [3.25, 2.25]
world: {map: data/wall.yaml}
