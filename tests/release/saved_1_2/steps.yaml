version: 1
start: [1.0, 1.0, 1.0]
steps:
- to:
    ball:
      center: [3.0, 1.0, 1.0]
      radius: 0.3
  name: gate
  yaw: 1.0
- any_order:
  - to: [7.0, 1.0, 1.0]
    name: "1.0"
    wait: 0.5
    face: [7.0, 5.0]
  - - to:
        any:
        - [5.0, 1.0, 1.0]
        - [5.0, 9.0, 1.0]
      name: "1.1.0"
    - name: "1.1.1"
      wait: 0.0
- line:
    by: [1.0, 0.0, 0.0]
    frame: world
  name: "2"
  tolerance: 0.05
  speed: 1.0
- to: [9.0, 1.0, 1.0]
  name: "3"
  approach: [-0.5, 0.0, 0.0]
  tolerance: 0.001
goal:
  any:
  - [1.0, 9.0, 1.0]
  - [9.0, 2.0, 1.0]
trajectory:
  max_velocity: 3.0
  continuity: 2
  thrust: [3.0, 20.0]
  max_tilt: 0.8
  max_body_rate: 6.0
  max_climb: 2.0
  max_descent: 1.0
  max_yaw_rate: 2.0
  start_yaw: 0.5
regions:
- box:
    lower: [0.0, 0.0, 0.0]
    upper: [10.0, 10.0, 3.0]
