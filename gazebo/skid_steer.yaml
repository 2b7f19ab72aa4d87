# The base's driver, and move_base, for skid_steer.sdf.
gazebo_base:  # the limits of the Jackal's own controller, and its gyro
  profile: jackal
  robot: {max_reverse_speed: 2.0, acceleration: 20.0, max_turn_rate: 4.0, turn_acceleration: 25.0}
  wheels: {gyro: true}
move_base:
  global_costmap: &outline
    footprint: [[0.254, 0.215], [-0.254, 0.215], [-0.254, -0.215], [0.254, -0.215]]
    footprint_padding: 0.05  # which gives the outline that the Jackal's own move_base plans with
  local_costmap: *outline
  TrajectoryPlannerROS: {max_vel_x: 1.0, acc_lim_x: 2.0, acc_lim_theta: 5.0}
