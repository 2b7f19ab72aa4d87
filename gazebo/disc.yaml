# The base's driver, and move_base, for disc.sdf. The driver's limits are Tiago's, which are our defaults.
gazebo_base:
  profile: tiago
move_base:
  global_costmap: &outline {robot_radius: 0.287}
  local_costmap: *outline
  TrajectoryPlannerROS: {max_vel_x: 0.5, acc_lim_x: 1.0, acc_lim_theta: 2.09}
