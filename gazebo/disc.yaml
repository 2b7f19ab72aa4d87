# The base's driver, and move_base, for disc.sdf. The driver's limits are Tiago's, which are our defaults.
gazebo_base:
  profile: tiago
move_base:
  global_costmap: &outline {robot_radius: 0.275}
  local_costmap: *outline
  DWAPlannerROS: {max_vel_x: 0.5, max_vel_trans: 0.5, min_vel_x: -0.1, acc_lim_x: 1.0, acc_lim_trans: 1.0, acc_lim_theta: 2.09}
