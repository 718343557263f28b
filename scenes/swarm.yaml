# Sixteen drones swap sides through two windows, and form a ring on each side.
name: swarm
axes: [x, y, z]
world:
  bounds: {lower: [0, 0, 0], upper: [8, 5, 3]}
  clearance: 0.15
  obstacles:
    - {name: sill, box: {lower: [3.9, 0, 0], upper: [4.1, 5, 0.8]}}
    - {name: lintel, box: {lower: [3.9, 0, 2.4], upper: [4.1, 5, 3]}}
    - {name: south post, box: {lower: [3.9, 0, 0.8], upper: [4.1, 0.7, 2.4]}}
    - {name: middle post, box: {lower: [3.9, 2, 0.8], upper: [4.1, 3, 2.4]}}
    - {name: north post, box: {lower: [3.9, 4.3, 0.8], upper: [4.1, 5, 2.4]}}
trajectory: {max_velocity: 1.5, max_acceleration: 3, max_jerk: 30}
fleet:
  separation: [0.3, 0.3, 0.6] # more in height, for the downwash
  robots:
    - {name: cf1, start: [0.6, 1, 0.3], goal: [6.5, 4.1, 1.6]}
    - {name: cf2, start: [0.6, 2, 0.3], goal: [6.5, 1.37, 2.38]}
    - {name: cf3, start: [0.6, 3, 0.3], goal: [6.5, 2.5, 0.5]}
    - {name: cf4, start: [0.6, 4, 0.3], goal: [6.5, 3.63, 2.38]}
    - {name: cf5, start: [1.3, 1, 0.3], goal: [6.5, 0.9, 1.6]}
    - {name: cf6, start: [1.3, 2, 0.3], goal: [6.5, 3.63, 0.82]}
    - {name: cf7, start: [1.3, 3, 0.3], goal: [6.5, 2.5, 2.7]}
    - {name: cf8, start: [1.3, 4, 0.3], goal: [6.5, 1.37, 0.82]}
    - {name: cf9, start: [7.4, 1, 0.3], goal: [1.5, 4.1, 1.6]}
    - {name: cf10, start: [7.4, 2, 0.3], goal: [1.5, 1.37, 2.38]}
    - {name: cf11, start: [7.4, 3, 0.3], goal: [1.5, 2.5, 0.5]}
    - {name: cf12, start: [7.4, 4, 0.3], goal: [1.5, 3.63, 2.38]}
    - {name: cf13, start: [6.7, 1, 0.3], goal: [1.5, 0.9, 1.6]}
    - {name: cf14, start: [6.7, 2, 0.3], goal: [1.5, 3.63, 0.82]}
    - {name: cf15, start: [6.7, 3, 0.3], goal: [1.5, 2.5, 2.7]}
    - {name: cf16, start: [6.7, 4, 0.3], goal: [1.5, 1.37, 0.82]}
