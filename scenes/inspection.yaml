# A drone leaves its pad, inspects ten places on an industrial site, and returns.
# Each region holds the points from which the camera sees one place. The plan picks both the order
# and the point in each region. The air between them is taken to be free. Lengths are in metres.
version: 1
name: inspection tour
axes: [east, north, up]
graph:
  find: tour    # or tree, for the shortest network that links them all
  source: pad
  # With no list of edges, every pair of vertices is joined.
  vertices:
    - {name: pad, point: [0, 0, 0]}
    - {name: gate, box: {lower: [14, -9, 3], upper: [24, -2, 7]}}
    - {name: chimney, ball: {center: [44, 22, 34], radius: 6}}
    - {name: tank, ellipsoid: {center: [66, 2, 13], radii: [9, 9, 3]}}
    - {name: solar roof, box: {lower: [10, 38, 12], upper: [32, 52, 16]}}
    - {name: mast, ellipsoid: {center: [-8, 56, 26], radii: [4, 4, 9]}}
    - {name: pipe bridge, box: {lower: [34, -4, 8], upper: [39, 16, 12]}}
    - {name: cooling tower, ball: {center: [78, 44, 22], radius: 8}}
    - name: crane    # a camera's cone, which opens upwards from the hook
      polytope:
        vertices: [[52, 60, 10], [45, 53, 22], [59, 53, 22], [59, 67, 22], [45, 67, 22]]
    - {name: substation, box: {lower: [-16, 18, 5], upper: [-6, 30, 9]}}
    - {name: silo, ellipsoid: {center: [18, 20, 20], radii: [5, 5, 4]}}
