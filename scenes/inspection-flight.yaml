name: inspection-flight
description: A drone inspects a tank, a mast and a pipe in the best order, and lands on whichever pad is nearest. It passes the gate without stopping, and flies along the pipe in a straight line.
start: [1, 1, 0.5]
steps:
  - {name: gate, to: {ball: {center: [4, 4, 1.5], radius: 0.4}}}
  - any_order:
      - {name: tank top, to: [9, 3, 4.2], wait: 1}
      - {name: tank valve, to: {any: [[9, 0.9, 1], [9, 5.1, 1]]}, wait: 1}
      - {name: mast, to: {ball: {center: [14, 8, 5], radius: 0.3}}}
      - {name: meter, to: [6.5, 9, 1.2], approach: [0, -1, 0], wait: 1}
      - - {name: pipe, to: [11, 10, 2]}
        - {name: along the pipe, line: [17, 10, 2], speed: 1, tolerance: 0.05}
goal: {any: [[1, 1, 0.5], [18, 2, 0.5], [2, 10, 0.5]]}
world:
  bounds: {lower: [0, 0, 0], upper: [20, 12, 6]}
  clearance: 0.3
  obstacles:
    - {name: fence south, box: {lower: [3.9, 0, 0], upper: [4.1, 3, 3]}}
    - {name: fence north, box: {lower: [3.9, 5, 0], upper: [4.1, 8, 3]}}
    - {name: tank, cylinder: {center: [9, 3, 1.75], radius: 1.5, height: 3.5}}
    - {name: mast, cylinder: {center: [15, 8, 2.75], radius: 0.2, height: 5.5}}
    - {name: hut, box: {lower: [5.5, 9.5, 0], upper: [8.5, 12, 2.5]}}
    - {name: pipe, capsule: {ends: [[10, 11, 2], [19, 11, 2]], radius: 0.3}}
    - {name: pump, box: {lower: [12, 4, 0], upper: [15, 6.5, 3]}}
trajectory: {max_velocity: 3, max_acceleration: 3}
