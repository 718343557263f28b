corner:
  hall:
    ambient_dimension: 2
    A: [[1, 0], [0, 1], [-1, 0], [0, -1]]
    b: [3, 1, 0, 0]
  stairs:
    ambient_dimension: 2
    A: [[1, 0], [0, 1], [-1, 0], [0, -1]]
    b: [3, 3, -2, 0]
