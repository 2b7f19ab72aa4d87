# The base's driver, and move_base, for skid_steer.sdf.
gazebo_base:  # the limits of the Jackal's own controller, and its gyro
  profile: jackal
  robot: {max_reverse_speed: 2.0, acceleration: 20.0, max_turn_rate: 4.0, turn_acceleration: 25.0}
  wheels: {gyro: true}
move_base:
  global_costmap: &outline {footprint: [[0.254, 0.215], [-0.254, 0.215], [-0.254, -0.215], [0.254, -0.215]]}
  local_costmap: *outline
  DWAPlannerROS: {max_vel_x: 1.0, max_vel_trans: 1.0, min_vel_x: -0.1, acc_lim_x: 2.0, acc_lim_trans: 2.0, acc_lim_theta: 5.0}
