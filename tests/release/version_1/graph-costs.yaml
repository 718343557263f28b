# With the middle point at (a, a) and a ≥ 1: (a² + 1) + (4 − a + a + 0.5) + (a² + 2) = 9.5 at best.
version: 1
graph:
  source: s
  target: t
  vertices:
    - {name: s, point: [0]}
    - {name: middle, box: {lower: [0, 0], upper: [4, 4]}}
    - {name: t, point: [4]}
  edges:
    - {tail: s, head: t, cost: [euclidean, 16]}
    - tail: s
      head: middle
      cost: [{squares: {A: [[-1, 1, 0]], b: [0]}}, 1]
      constraints: {equal: {A: [[0, 1, -1]], b: [0]}}
    - tail: middle
      head: t
      cost: {norm: {A: [[1, 0, 0]], b: [4], p: inf}, linear: {a: [0, 1, 0], c: 0.5}}
      constraints:
        - at_most: {A: [[-1, 0, 0]], b: [-1]}
        - inside: {region: {ball: {center: [0], radius: 2}}, A: [[0, 1, 0]], b: [1]}
  vertex_costs:
    middle: {quadratic: {Q: [[0, 0], [0, 1]], q: [0, 0], c: 2}}
