name: drone
description: A drone leaves its hangar, climbs through an atrium and lands on a roof.
axes: [x, y, z]
start: [1, 1, 0.4]
goal: {ball: {center: [17, 11, 6.6], radius: 0.3}} # anywhere above the landing pad
regions:
  - {name: hangar, box: {lower: [0, 0, 0], upper: [4, 4, 2.5]}}
  - name: tunnel
    box: {lower: [3.5, 2.4, 0.8], upper: [9, 3.6, 2]}
  - name: atrium
    ellipsoid: {center: [10, 3, 3], radii: [2.2, 2.2, 3]}
  - name: skyway # rises as it runs north
    polytope:
      vertices:
        - [9, 4, 3.6]
        - [10.4, 4, 3.6]
        - [9, 4, 4.8]
        - [10.4, 4, 4.8]
        - [6.4, 10, 5]
        - [7.8, 10, 5]
        - [6.4, 10, 6.2]
        - [7.8, 10, 6.2]
  - name: dome
    ellipsoid: {center: [7, 11, 5.6], radii: [2.2, 2, 1.5]}
  - name: bridge
    box: {lower: [8.2, 11, 5.4], upper: [15.5, 12.2, 6.5]}
  - {name: roof, box: {lower: [15, 9, 6], upper: [19, 13, 8]}}
  # A second way, low along the street and up a shaft. It is the longer one.
  - name: street
    polytope:
      vertices:
        - [10.5, 1.6, 1]
        - [10.5, 2.8, 1]
        - [10.5, 1.6, 2.2]
        - [10.5, 2.8, 2.2]
        - [20, 0, 0]
        - [20, 1.6, 0]
        - [20, 0, 1.4]
        - [20, 1.6, 1.4]
  - name: yard
    ellipsoid: {center: [20.5, 5, 1.2], radii: [1.6, 5, 1.2]}
  - {name: shaft, box: {lower: [18.6, 8.2, 0.6], upper: [20.4, 9.6, 7]}}
trajectory: {max_velocity: 4, max_acceleration: 3, max_jerk: 12}
