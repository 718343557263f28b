# The paper's two-dimensional example, with Euclidean edge lengths.
# Coordinates from section 9.1 of Marcucci, Umenberger, Parrilo and Tedrake,
# "Shortest Paths in Graphs of Convex Sets", SIAM Journal on Optimization 34(1), 2024.
cost: euclidean
graph:
  source: s
  target: t
  vertices:
    - {name: s, point: [0, 0]}
    - {name: t, point: [9, 0]}
    - {name: p0, polytope: {vertices: [[1, 0], [1, 2], [3, 1], [3, 0]]}}
    - {name: p1, polytope: {vertices: [[4, 2], [3, 3], [2, 2], [2, 3]]}}
    - {name: p2, polytope: {vertices: [[2, -2], [1, -3], [2, -4], [4, -4], [4, -3]]}}
    - {name: p3, polytope: {vertices: [[5, -4], [7, -4], [6, -3]]}}
    - {name: p4, polytope: {vertices: [[7, -2], [8, -2], [9, -3], [8, -4]]}}
    - {name: e0, ball: {center: [4, -1], radius: 1}}
    - {name: e1, ellipsoid: {center: [7, 2], radii: [2, 1]}}
  edges: [ # directed, from tail to head
    [s, p0], [s, p1], [s, p2],
    [p0, e1],
    [p1, p2], [p1, e0], [p1, e1],
    [p2, p1], [p2, p3], [p2, e0],
    [p3, t], [p3, p2], [p3, p4], [p3, e1],
    [p4, t], [p4, e0],
    [e0, p3], [e0, p4], [e0, e1],
    [e1, t], [e1, p4], [e1, e0],
  ]
