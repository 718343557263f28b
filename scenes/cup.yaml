name: cup
description: An arm carries a full cup round a pillar, and never tilts it by more than 3 degrees.
robot:
  urdf: data/heron.urdf
  srdf: data/heron.srdf
  group: arm
  tool: tool
  hold: {grip: 0.035}
  attached: # the tool's x points down
    - {name: cup, link: tool, cylinder: {center: [0, 0, 0.01], radius: 0.035, height: 0.09, axis: [1, 0, 0]}, mass: 0.3}
world:
  clearance: 0.01
  obstacles:
    - {name: table, box: {lower: [-0.25, -0.75, -0.04], upper: [0.85, 0.75, 0]}}
    - {name: pillar, cylinder: {center: [0.62, 0, 0.45], radius: 0.07, height: 0.9}}
    - {name: tray, box: {lower: [0.35, 0.35, 0], upper: [0.65, 0.65, 0.3]}}
keep:
  - {axis: [-1, 0, 0], along: [0, 0, 1], within: 0.05}
start: [-0.8, 0.9, 1.4, 0, -0.7292, 0]
goal:
  pose: {position: [0.5, 0.5, 0.37], orientation: [0, 0.7071068, 0, 0.7071068], free_axis: [1, 0, 0]}
trajectory:
  max_acceleration: 3
