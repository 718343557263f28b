# Down a hall, up the stairs and onto a round landing.
start: [0.5, 0.5]
goal: [1.2, 3.4]
regions:
  - {name: hall, box: {lower: [0, 0], upper: [4, 1]}}
  - {name: stairs, polytope: {vertices: [[3, 0], [4, 0], [3, 3.5], [2, 3.5]]}}
  - {name: landing, ball: {center: [1.7, 3.3], radius: 0.9}}
trajectory: {max_velocity: 2, max_acceleration: 1}
