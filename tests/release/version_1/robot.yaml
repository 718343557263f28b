# The straight move is free: the tool may touch the post that stands in its way.
version: 1
robot:
  urdf: data/gantry.urdf
  joints: [x, y]
  attached: [{name: tool, link: head, touch: [post], ball: {center: [0, 0, -0.5], radius: 0.1}}]
world:
  clearance: 0.01
  obstacles:
    - {name: post, cylinder: {center: [1.5, 2, -1], radius: 0.2, height: 1.2}}
start: [0, 0]
goal: {joints: {x: 3, y: 4}}
trajectory: {max_acceleration: 2}
