version: 1
axes: [depth]
control:
  objective: time
  horizon: 6
  initial: [2.0]
  final:
    box:
      lower: [-0.1]
      upper: [0.1]
  Q:
  - [0.0]
  R:
  - [0.0]
  modes:
  - name: upstream
    A:
    - [1.0]
    B:
    - [1.0]
    c: [0.5]
    domain:
      box:
        lower: [-3.0, -1.0]
        upper: [3.0, 1.0]
