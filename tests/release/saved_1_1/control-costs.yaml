version: 1
control:
  objective: cost
  horizon: 1
  initial: [2.0]
  Q:
  - [0.0]
  R:
  - [0.0]
  stage_cost:
    norm:
      A:
      - [0.0, 1.0]
      b: [0.0]
      p: 1.0
  terminal_cost:
    squares:
      A:
      - [1.0]
      b: [0.0]
  modes:
  - A:
    - [1.0]
    B:
    - [1.0]
    c: [0.0]
    domain:
      box:
        lower: [-3.0, -1.0]
        upper: [3.0, 1.0]
