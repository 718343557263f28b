# There is no path.
version: 1
start: [0]
goal: [3]
cost: squared
regions:
  - box: {lower: [0], upper: [1]}
  - box: {lower: [2], upper: [3]}
