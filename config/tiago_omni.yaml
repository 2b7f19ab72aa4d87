# Tiago on PAL's OMNI base, 0.70 m x 0.48 m, driven as a differential base. Its limits are Tiago's, but for backing.
robot:
  footprint: [[0.35, 0.24], [-0.35, 0.24], [-0.35, -0.24], [0.35, -0.24]]
  max_reverse_speed: 0.3
laser:  # for the simulator: its two lasers, as PAL merges them into one scan round the base's centre
  x: 0.0
  height: 0.2
  beams: 1089
  field_of_view: 6.2832
  sees_body: false
