name: floor
description: A delivery robot crosses an office floor, from the post room to the lab.
axes: [x, y]
start: [1, 1]
goal: [18.5, 10.5]
# The rooms are already shrunk by the robot's radius, so the robot is a point.
# A door is a small region that overlaps the rooms on both of its sides.
regions:
  - {name: post room, box: {lower: [0, 0], upper: [4, 4]}}
  - {name: post door, box: {lower: [2.8, 3.6], upper: [3.6, 5.4]}}
  - {name: hatch, box: {lower: [3.6, 0.4], upper: [5.4, 1.2]}}
  - {name: corridor, box: {lower: [0, 5], upper: [11, 6.5]}}
  - {name: kitchen, box: {lower: [5, 0], upper: [10, 4]}}
  - {name: kitchen door, box: {lower: [5.6, 3.6], upper: [6.4, 5.4]}}
  - {name: passage, polytope: {vertices: [[9.6, 0.6], [15.5, 0.6], [15.5, 1.6], [9.6, 1.6]]}}
  - {name: library, box: {lower: [0, 7.5], upper: [6, 12]}}
  - {name: library door, box: {lower: [4.4, 6.1], upper: [5.2, 7.9]}}
  - {name: gallery, polytope: {vertices: [[5.6, 11], [13, 11], [13, 12], [5.6, 12]]}}
  - {name: atrium, ball: {center: [12.2, 5.8], radius: 2.2}}
  - {name: ramp, polytope: {vertices: [[11.4, 7.2], [12.6, 7.4], [11.4, 11.6], [10.2, 11.6]]}}
  - {name: workshop, polytope: {vertices: [[15, 0], [20, 0], [20, 6], [16.5, 6], [15, 3.5]]}}
  - {name: workshop door, polytope: {vertices: [[13, 4.2], [15.4, 2.2], [15.9, 2.9], [13.5, 4.9]]}}
  - {name: airlock, box: {lower: [18.8, 5.6], upper: [19.6, 8.4]}}
  - {name: lab door, box: {lower: [12.6, 11], upper: [14.9, 11.8]}}
  - {name: lab, box: {lower: [14.5, 8], upper: [20, 12]}}
trajectory: {max_velocity: 1.5, max_acceleration: 0.8}
