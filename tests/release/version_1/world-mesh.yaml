# A quarter turn makes the mesh a wall from x = 2 to 4, up to z = 2. The path goes over it.
version: 1
start: [1, 1, 1]
goal: [5, 1, 1]
world:
  bounds: {lower: [0, 0, 0], upper: [6, 2, 3]}
  obstacles:
    - name: wall
      mesh:
        file: data/cube.obj
        scale: [4, 2, 3]
        position: [4, -1, -1]
        rotation: [0, 0, 1.5707963267948966]
    - cylinder: {center: [0.2, 0.2, 0.2], radius: 0.1, height: 0.2, axis: [1, 0, 0]}
