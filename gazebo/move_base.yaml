# move_base with its default planners, NavFn and Trajectory Rollout. Each robot's own file adds its outline and limits.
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

TrajectoryPlannerROS:
  holonomic_robot: false
  dwa: false
  meter_scoring: true
  path_distance_bias: 0.75
  goal_distance_bias: 0.8
  occdist_scale: 0.001
  sim_time: 1.2
  vx_samples: 6
  min_vel_x: 0.1
  max_vel_theta: 1.0
  min_vel_theta: -1.0
  min_in_place_vel_theta: 0.4
  xy_goal_tolerance: 0.2
  yaw_goal_tolerance: 0.2
  latch_xy_goal_tolerance: true
