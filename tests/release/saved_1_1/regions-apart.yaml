version: 1
start: [0.0]
goal: [3.0]
cost: squared
regions:
- box:
    lower: [0.0]
    upper: [1.0]
- box:
    lower: [2.0]
    upper: [3.0]
