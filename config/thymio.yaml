# A round robot as wide as Thymio, 0.11 m, that carries a 360 degree laser.
# A real Thymio is square: give it the radius that its corners sweep, if its surroundings allow.
robot:
  radius: 0.055
  height: 0.1  # its own 0.053 m, and the laser
  margin: 0.006
  max_speed: 0.14
  max_reverse_speed: 0.14
  cruise_speed: 0.14
  acceleration: 0.5
  max_turn_rate: 2.5
  turn_acceleration: 8.0
navigation:
  goal_tolerance: 0.05
  map_tolerance: 0.04
avoid:
  crawl_speed: 0.02
laser:  # for the simulator
  x: 0.0
  height: 0.08
  beams: 360
  field_of_view: 6.2832
  min_range: 0.02
  max_range: 3.5
  noise: 0.003
  sees_body: false
