name: joint regions
description: A four-joint arm takes a part from a shelf to a bin, planned in joint space.
axes: [base, shoulder, elbow, wrist] # radians
periodic: [0] # the base turns without end, so the short way may cross ±π
weights: [2, 1.5, 1, 0.5] # heavy joints cost more to move
start: [2.4, 0.9, -0.5, 0.3]
goal: [-2.2, 1.1, -0.9, -1.2]
regions:
  - name: in the shelf
    box: {lower: [2.25, 0.3, -1.7, -0.4], upper: [2.55, 1.0, -0.3, 0.6]}
  - name: before the shelf # A q <= b: the elbow folds as the shoulder leans
    polytope:
      A:
        - [1, 0, 0, 0]
        - [-1, 0, 0, 0]
        - [0, -1, 0, 0]
        - [0, 0, -1, 0]
        - [0, 1, 1, 0]
        - [0, 0, 0, 1]
        - [0, 0, 0, -1]
      b: [2.9, -1.8, 0.4, 2.4, -1.0, 1.5, 1.5]
  - name: folded, behind the pillar
    box: {lower: [2.6, -0.4, -2.4, -2], upper: [3.9, 0.1, -1.8, 2]}
  - name: folded, in front
    box: {lower: [-2.4, -0.4, -2.4, -2], upper: [2.2, 0.3, -1.5, 2]}
  - name: above the bin
    ellipsoid: {center: [-2.3, 0.3, -1.6, -0.8], radii: [0.55, 0.7, 0.8, 1.2]}
  - name: in the bin
    box: {lower: [-2.4, 0.6, -1.5, -1.5], upper: [-2.0, 1.3, -0.7, -0.7]}
trajectory:
  max_velocity: [1.5, 1.5, 2, 3] # a list limits each joint
  max_acceleration: [3, 3, 4, 8]
