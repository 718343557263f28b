name: house
description: A drone flies in at a window, up the stairwell and into the bedroom of a meshed house.
start: [9.5, 0.5, 0.5]
goal: [1.2, 4.6, 3.8]
world:
  bounds: {lower: [0, -1.5, 0], upper: [10, 6, 4.4]}
  clearance: 0.2
  obstacles:
    - name: house
      mesh: {file: data/house.obj}
    - name: water butt
      cylinder: {center: [8.6, 1.2, 0.6], radius: 0.4, height: 1.2}
trajectory: {max_velocity: 2, max_acceleration: 2}
