# A double integrator crosses seven stepping stones in 30 steps.
# From section 9.3 of Marcucci, Umenberger, Parrilo and Tedrake, "Shortest Paths in Graphs of
# Convex Sets" (SIAM Journal on Optimization, 2024). The least cost is 9.37.
version: 1
name: stepping stones
axes: [x, y, vx, vy]

definitions:
  # The position gains the velocity, and the velocity gains the force.
  coast: &coast [[1, 0, 1, 0], [0, 1, 0, 1], [0, 0, 1, 0], [0, 0, 0, 1]]
  firm: &firm [[0, 0], [0, 0], [1, 0], [0, 1]]
  # The two icy stones look like shortcuts, but a force does a tenth as much on them.
  icy: &icy [[0, 0], [0, 0], [0.1, 0], [0, 0.1]]

control:
  horizon: 30
  initial: [0.5, -3.5, 0, 0]
  final: [6.5, 3.5, 0, 0]
  Q: [[0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0.2, 0], [0, 0, 0, 0.2]]
  R: [[1, 0], [0, 1]]
  # A domain covers x, y, vx, vy and then the two forces.
  modes:
    - name: west
      A: *coast
      B: *firm
      domain: {box: {lower: [0, -4, -1, -1, -1, -1], upper: [1, 3, 1, 1, 1, 1]}}
    - name: south ice
      A: *coast
      B: *icy
      domain: {box: {lower: [1, -6, -1, -1, -1, -1], upper: [3, -5, 1, 1, 1, 1]}}
    - name: north step
      A: *coast
      B: *firm
      domain: {box: {lower: [1, 4, -1, -1, -1, -1], upper: [2, 5, 1, 1, 1, 1]}}
    - name: middle
      A: *coast
      B: *firm
      domain: {box: {lower: [3, -4, -1, -1, -1, -1], upper: [4, 4, 1, 1, 1, 1]}}
    - name: south step
      A: *coast
      B: *firm
      domain: {box: {lower: [5, -5, -1, -1, -1, -1], upper: [6, -4, 1, 1, 1, 1]}}
    - name: north ice
      A: *coast
      B: *icy
      domain: {box: {lower: [4, 5, -1, -1, -1, -1], upper: [6, 6, 1, 1, 1, 1]}}
    - name: east
      A: *coast
      B: *firm
      domain: {box: {lower: [6, -3, -1, -1, -1, -1], upper: [7, 4, 1, 1, 1, 1]}}
