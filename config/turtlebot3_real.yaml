# turtlebot3.yaml, simulated with the LDS-01 as it really is. On the robot itself the two are the same.
robot:
  radius: 0.124
  height: 0.192
  max_speed: 0.22
  max_reverse_speed: 0.22
  cruise_speed: 0.22
  max_turn_rate: 2.84
  turn_acceleration: 3.2
navigation:
  goal_tolerance: 0.1
  map_tolerance: 0.12
laser:  # from ROBOTIS's e-Manual and hls_lfcd_lds_driver
  x: -0.032
  height: 0.18
  beams: 360
  field_of_view: 6.2832
  facing: 3.1416
  min_range: 0.12
  max_range: 3.5
  rate: 5
  sweep_time: 0.2
  reversed: true
  stamp: end
  no_return: zero
  too_near: zero
  failed: zero
  sees_body: false
  noise: 0.005  # the stated precision, 10 mm near and 3.5% far, taken as two and three standard deviations
  noise_per_metre: 0.012
  # Our estimates:
  latency: 0.01
  failures: 0.04
  veiling: 0.3
wheels: {min_speed: 0.01, min_turn_rate: 0.1, delay: 0.06, slip: 0.03, drift: 0.02}  # our estimates
