# Three sides of a square of side 2.
version: 1
graph:
  find: tree
  vertices:
    - point: [0, 0]
    - point: [2, 2]
    - point: [2, 0]
    - box: {lower: [-1, 2], upper: [0, 3]}
