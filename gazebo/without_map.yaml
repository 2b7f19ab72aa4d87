# Laid over move_base.yaml: the global costmap goes with the robot, and holds only what the laser has met.
global_costmap:
  rolling_window: true
  width: 30
  height: 30
  resolution: 0.05
  plugins:
    - {name: laser, type: "costmap_2d::ObstacleLayer"}
    - {name: inflation, type: "costmap_2d::InflationLayer"}
