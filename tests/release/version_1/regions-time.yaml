# 0.75 s to the corner at (2, 1), then 1.5 s.
version: 1
start: [0.5, 0.5]
goal: [2.5, 2.5]
cost: time
regions: {drake: data/iris.yaml, child: corner}
trajectory: {max_velocity: [2, 1], continuity: 1}
