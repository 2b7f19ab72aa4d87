# Clearpath's Jackal, 0.508 m x 0.430 m over its fenders and wheels. Its drive would allow 2 m/s, 20 m/s^2 and 4 rad/s
# (jackal_control); tyres do not brake that hard, so these are lower.
robot:
  footprint: [[0.254, 0.215], [-0.254, 0.215], [-0.254, -0.215], [0.254, -0.215]]
  height: 0.4  # the body's 0.25 m, and a laser on its bracket
  max_speed: 2.0
  max_reverse_speed: 0.5
  cruise_speed: 1.0
  acceleration: 2.0
  max_turn_rate: 2.5
  turn_acceleration: 5.0
  side_slip: -0.13  # as in Gazebo, so that the first turn allows for it too
frames:
  base_height: 0.0635  # its tf has no base_footprint
wheels:  # for the simulator
  side_slip: -0.13
  gyro: true
laser:  # for the simulator: a Hokuyo UST-10, placed as in the BARN challenge
  x: 0.055
  height: 0.2
  beams: 720
  field_of_view: 4.712
  min_range: 0.06
  max_range: 10.0
  sees_body: false
