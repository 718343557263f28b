version: 1
graph:
  source: "0"
  find: tree
  vertices:
  - point: [0.0, 0.0]
  - point: [2.0, 2.0]
  - point: [2.0, 0.0]
  - box:
      lower: [-1.0, 2.0]
      upper: [0.0, 3.0]
  edges:
  - - "0"
    - "1"
  - - "0"
    - "2"
  - - "0"
    - "3"
  - - "1"
    - "2"
  - - "1"
    - "3"
  - - "2"
    - "3"
