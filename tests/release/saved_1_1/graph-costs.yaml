version: 1
graph:
  source: s
  target: t
  vertices:
  - name: s
    point: [0.0]
  - name: middle
    box:
      lower: [0.0, 0.0]
      upper: [4.0, 4.0]
  - name: t
    point: [4.0]
  edges:
  - tail: s
    head: t
    cost: [euclidean, 16.0]
  - tail: s
    head: middle
    cost:
    - squares:
        A:
        - [-1.0, 1.0, 0.0]
        b: [0.0]
    - 1.0
    constraints:
    - equal:
        A:
        - [0.0, 1.0, -1.0]
        b: [0.0]
  - tail: middle
    head: t
    cost:
    - norm:
        A:
        - [1.0, 0.0, 0.0]
        b: [4.0]
        p: inf
    - linear:
        a: [0.0, 1.0, 0.0]
        c: 0.5
    constraints:
    - at_most:
        A:
        - [-1.0, 0.0, 0.0]
        b: [-1.0]
    - inside:
        region:
          ball:
            center: [0.0]
            radius: 2.0
        A:
        - [0.0, 1.0, 0.0]
        b: [1.0]
  vertex_costs:
    middle:
      quadratic:
        Q:
        - [0.0, 0.0]
        - [0.0, 1.0]
        q: [0.0, 0.0]
        c: 2.0
