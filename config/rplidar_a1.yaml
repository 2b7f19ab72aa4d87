# A home-built base, 0.36 m across, with an RPLidar A1 on top. Change `robot` to fit yours.
robot:
  radius: 0.18
  height: 0.23
  max_speed: 0.5
  cruise_speed: 0.35
  acceleration: 0.8
navigation:
  goal_tolerance: 0.15
laser:  # from Slamtec's rplidar_ros, which says inf for every beam without a reading
  x: 0.0
  height: 0.2
  beams: 360
  field_of_view: 6.2832
  min_range: 0.15
  max_range: 12.0
  rate: 5.5
  sweep_time: 0.18
  reversed: true
  too_near: inf
  failed: inf
  sees_body: false
  # Our estimates:
  noise: 0.005
  noise_per_metre: 0.005
  latency: 0.02
  failures: 0.04
  veiling: 0.3
wheels: {min_speed: 0.04, min_turn_rate: 0.25, delay: 0.1, slip: 0.03, drift: 0.02}  # our estimates
