version: 1
start: [1.0, 1.0, 1.0]
goal: [5.0, 1.0, 1.0]
world:
  clearance: 0.0
  bounds:
    lower: [0.0, 0.0, 0.0]
    upper: [6.0, 2.0, 3.0]
  obstacles:
  - name: wall
    mesh:
      file: "../version_1/data/cube.obj"
      scale: [4.0, 2.0, 3.0]
      position: [4.0, -1.0, -1.0]
      rotation:
      - [6.123233995736766e-17, -1.0, 0.0]
      - [1.0, 6.123233995736766e-17, 0.0]
      - [-0.0, 0.0, 1.0]
  - cylinder:
      center: [0.2, 0.2, 0.2]
      radius: 0.1
      height: 0.2
      axis: [1.0, 0.0, 0.0]
