# Against the drift, a step gains at most 0.5, so it takes four.
version: 1
axes: [depth]
control:
  objective: time
  horizon: 6
  initial: [2]
  final: {box: {lower: [-0.1], upper: [0.1]}}
  modes:
    - {name: upstream, A: [[1]], B: [[1]], c: [0.5], domain: {box: {lower: [-3, -1], upper: [3, 1]}}}
