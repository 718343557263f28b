# With the first control a: 4 + a² + 2 (2 + a)², least at a = −4/3.
version: 1
control:
  horizon: 2
  initial: [2]
  final: [0]
  Q: [[1]]
  R: [[1]]
  modes:
    - {A: [[1]], B: [[1]], domain: {box: {lower: [-3, -2], upper: [3, 2]}}}
