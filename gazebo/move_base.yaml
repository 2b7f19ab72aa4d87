# move_base with NavFn and DWA. Each robot's own file adds its outline and limits.
base_local_planner: dwa_local_planner/DWAPlannerROS
controller_frequency: 10.0
planner_frequency: 1.0

global_costmap:
  global_frame: map
  robot_base_frame: base_footprint
  update_frequency: 2.0
  transform_tolerance: 0.5
  plugins:
    - {name: map, type: "costmap_2d::StaticLayer"}
    - &laser_layer {name: laser, type: "costmap_2d::ObstacleLayer"}
    - &inflation_layer {name: inflation, type: "costmap_2d::InflationLayer"}
  laser: &laser
    observation_sources: scan
    obstacle_range: 3.0
    raytrace_range: 3.5
    scan: {topic: /scan, data_type: LaserScan, marking: true, clearing: true, inf_is_valid: true}
  inflation: &inflation {inflation_radius: 0.6, cost_scaling_factor: 5.0}

local_costmap:
  global_frame: odom
  robot_base_frame: base_footprint
  update_frequency: 10.0
  transform_tolerance: 0.5
  rolling_window: true
  width: 4
  height: 4
  resolution: 0.025
  plugins: [*laser_layer, *inflation_layer]
  laser: *laser
  inflation: *inflation

DWAPlannerROS:
  max_vel_y: 0.0
  min_vel_y: 0.0
  acc_lim_y: 0.0
  vy_samples: 1
  vx_samples: 6
  vth_samples: 20
  min_vel_trans: 0.02
  max_vel_theta: 1.5
  min_vel_theta: 0.1  # within one step of acceleration, or it cannot start to turn
  sim_time: 1.5
  forward_point_distance: 0.2
  occdist_scale: 0.02
  scaling_speed: 2.0  # or the footprint would grow with the speed
  xy_goal_tolerance: 0.2
  yaw_goal_tolerance: 0.2
  latch_xy_goal_tolerance: true
