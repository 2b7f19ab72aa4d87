# TurtleBot3 Burger. The radius is the circle that it sweeps when it turns about its axle.
robot:
  radius: 0.105
  max_speed: 0.22
  max_reverse_speed: 0.22
  cruise_speed: 0.22
  max_turn_rate: 2.84
  turn_acceleration: 3.2
  sensor_timeout: 0.6  # its laser turns five times a second
navigation:
  goal_tolerance: 0.1
  map_tolerance: 0.12
laser:  # for the simulator
  x: -0.032
  height: 0.18
  beams: 360
  field_of_view: 6.2832
  min_range: 0.12
  max_range: 3.5
  rate: 5
  sees_body: false
