# Tiago, simulated with the SICK TiM561 and the filters that the real one has. On the robot itself it changes nothing.
laser:  # from PAL's pmb2_laser_sensors and the sick_tim driver
  beams: 571
  field_of_view: 3.316
  rate: 15
  max_range: 10.0
  sweep_time: 0.035
  latency: 0.08
  blind_square: 0.30
  sees_body: false
  # Our estimates:
  noise: 0.015
  failures: 0.02
  veiling: 0.5
wheels: {delay: 0.06, slip: 0.02, drift: 0.01}  # our estimates
