name: pick-and-place
description: An arm takes a can from a shelf, sets it on the board above, and goes home.
robot:
  urdf: data/heron.urdf
  srdf: data/heron.srdf
  group: arm
  tool: tool
  hold: {grip: 0.04} # the gripper is open
world:
  clearance: 0.004
  obstacles:
    - {name: table, box: {lower: [-0.25, -0.55, -0.04], upper: [0.85, 0.55, 0]}}
    - {name: left side, box: {lower: [0.52, 0.38, 0], upper: [0.8, 0.4, 0.82]}}
    - {name: right side, box: {lower: [0.52, -0.4, 0], upper: [0.8, -0.38, 0.82]}}
    - {name: lower board, box: {lower: [0.52, -0.38, 0.16], upper: [0.8, 0.38, 0.18]}}
    - {name: upper board, box: {lower: [0.52, -0.38, 0.48], upper: [0.8, 0.38, 0.5]}}
    - {name: top, box: {lower: [0.52, -0.38, 0.8], upper: [0.8, 0.38, 0.82]}}
    - {name: can, cylinder: {center: [0.64, -0.2, 0.24], radius: 0.026, height: 0.12}}
    - {name: carton, box: {center: [0.64, 0.03, 0.57], size: [0.1, 0.07, 0.14], rotation: [0, 0, 0.4]}}
start: home
steps:
  - name: grasp
    # The fingers point along x, and the can may be taken from any side: it is round.
    to: {pose: {position: [0.64, -0.2, 0.26], orientation: [0, 0.7071068, 0, 0.7071068], free_axis: [1, 0, 0]}}
    approach: [0, 0, -0.1]
    contact: [can]
  - {name: close, attach: can, mass: 0.4, hold: {grip: 0.026}, wait: 0.3}
  - {name: lift, line: {by: [0, 0, 0.03]}, contact: [lower board]}
  - name: place
    to:
      any: # on either side of the carton, whichever is the better for the whole job
        - {pose: {position: [0.62, 0.24, 0.58], orientation: [0, 0.7071068, 0, 0.7071068], free_axis: [1, 0, 0]}}
        - {pose: {position: [0.62, -0.2, 0.58], orientation: [0, 0.7071068, 0, 0.7071068], free_axis: [1, 0, 0]}}
    approach: [-0.03, 0, 0] # from above: the tool's x points down
    contact: [upper board]
    keep: [{axis: [-1, 0, 0], along: [0, 0, 1], within: 0.15}]
  - {name: open, release: can, hold: {grip: 0.04}, wait: 0.3}
  - {name: back out, line: {by: [0, 0, -0.1], frame: tool}, contact: [can]}
goal: home
trajectory:
  max_acceleration: 4 # the speeds are the URDF's
