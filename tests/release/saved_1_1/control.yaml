version: 1
control:
  objective: cost
  horizon: 2
  initial: [2.0]
  final: [0.0]
  Q:
  - [1.0]
  R:
  - [1.0]
  modes:
  - A:
    - [1.0]
    B:
    - [1.0]
    c: [0.0]
    domain:
      box:
        lower: [-3.0, -2.0]
        upper: [3.0, 2.0]
