# |a| + (2 + a)², least at the limit a = −1.
version: 1
control:
  horizon: 1
  initial: [2]
  stage_cost: {norm: {A: [[0, 1]], p: 1}}
  terminal_cost: {squares: {A: [[1]]}}
  modes:
    - {A: [[1]], B: [[1]], domain: {box: {lower: [-3, -1], upper: [3, 1]}}}
