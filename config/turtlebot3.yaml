# TurtleBot3 Burger. The radius reaches the rear corners of its collision box, from the middle of the axle.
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
laser:  # for the simulator
  x: -0.032
  height: 0.18
  beams: 360
  field_of_view: 6.2832
  min_range: 0.12
  max_range: 3.5
  rate: 5
  sees_body: false
