name: drone
description: A drone leaves its hangar, climbs through an atrium and lands on a roof.
axes: [x, y, z]
start: [1.2, 1, 0.4]
goal: {ball: {center: [20.4, 12.6, 6.6], radius: 0.7}} # anywhere above the landing pad
regions:
  - {name: hangar, box: {lower: [0, 0, 0], upper: [4, 4.5, 3]}}
  - name: tunnel # a polytope is the hull of its vertices: here, a hexagon at each end
    polytope:
      vertices: [
        [3.4, 2.4, 1.8], [3.4, 2.85, 2.6], [3.4, 3.75, 2.6],
        [3.4, 4.2, 1.8], [3.4, 3.75, 1], [3.4, 2.85, 1],
        [10.4, 0.6, 1.4], [10.4, 1.05, 2.2], [10.4, 1.95, 2.2],
        [10.4, 2.4, 1.4], [10.4, 1.95, 0.6], [10.4, 1.05, 0.6]]
  - name: atrium
    ellipsoid: {center: [12, 2.6, 2.5], radii: [2.8, 2.6, 2.5]}
  - name: skyway # rises as it runs north
    polytope:
      vertices: [
        [10.7, 2.8, 3.6], [11.5, 3.2, 4.5], [12.3, 3.6, 3.6], [11.5, 3.2, 2.7],
        [5.2, 9.2, 6.9], [6, 9.6, 7.8], [6.8, 10, 6.9], [6, 9.6, 6]]
  - name: dome
    ellipsoid: {center: [5.6, 10.8, 7.2], radii: [2.8, 2.6, 1.9]}
  - name: bridge
    polytope:
      vertices: [
        [6.8, 10.6, 7.8], [6.8, 11.05, 8.6], [6.8, 11.95, 8.6],
        [6.8, 12.4, 7.8], [6.8, 11.95, 7], [6.8, 11.05, 7],
        [18, 10.6, 7.8], [18, 11.05, 8.6], [18, 11.95, 8.6],
        [18, 12.4, 7.8], [18, 11.95, 7], [18, 11.05, 7]]
  - {name: roof, box: {lower: [17.4, 9.6, 5.8], upper: [23, 14, 9]}}
  # A second way, low along the street and up a shaft. It is the longer one.
  - {name: street, box: {lower: [13.4, 0.6, 0.6], upper: [24.6, 2, 2]}}
  - name: yard
    ellipsoid: {center: [24, 7, 1.2], radii: [1.2, 6.6, 1.2]}
  - {name: shaft, box: {lower: [22.6, 12, 0.4], upper: [24.4, 13.8, 6.6]}}
trajectory: {max_velocity: 6, max_acceleration: 4, max_jerk: 12}
