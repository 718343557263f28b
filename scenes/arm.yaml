name: arm
description: A six-joint arm reaches from under a shelf's board to a place above it.
robot:
  urdf: data/heron.urdf
  srdf: data/heron.srdf
  group: arm
  hold: {grip: 0.035} # the gripper is open
world:
  clearance: 0.001
  obstacles:
    - {name: table, box: {lower: [-0.25, -0.55, -0.04], upper: [0.85, 0.55, 0]}}
    - {name: left side, box: {lower: [0.52, 0.38, 0], upper: [0.8, 0.4, 0.82]}}
    - {name: right side, box: {lower: [0.52, -0.4, 0], upper: [0.8, -0.38, 0.82]}}
    - {name: lower board, box: {lower: [0.52, -0.38, 0.16], upper: [0.8, 0.38, 0.18]}}
    - {name: upper board, box: {lower: [0.52, -0.38, 0.48], upper: [0.8, 0.38, 0.5]}}
    - {name: top, box: {lower: [0.52, -0.38, 0.8], upper: [0.8, 0.38, 0.82]}}
    - {name: can, cylinder: {center: [0.68, -0.2, 0.242], radius: 0.026, height: 0.12}}
    - {name: carton, box: {center: [0.64, 0.03, 0.57], size: [0.1, 0.07, 0.14], rotation: [0, 0, 0.4]}}
start: [-0.364, 0.798, 1.473, -0.533, -0.774, 0.399] # or the name of a state, such as home
goal:
  pose: {link: tool, position: [0.66, 0.24, 0.58], orientation: [0, 0.7071, 0, 0.7071]}
trajectory:
  max_acceleration: 4 # the speeds are the URDF's
