<launch>
  <!-- Simulator, navigator and server. -->
  <arg name="map" default="" doc="map_server YAML file; empty derives one from the world, 'none' gives no map"/>
  <arg name="world" default="" doc="Gazebo world file; by default the demo, or with a map of your own, that map's walls"/>
  <arg name="cylinders" default="" doc="to place in the world: [[x, y, radius], ...]"/>
  <arg name="people" default="" doc="how many stroll about; or [[x, y, to_x, to_y, speed], ...], who walk there once"/>
  <arg name="map_pose" default="" doc="'x y yaw' of the map frame in the world; empty finds it from the walls"/>
  <arg name="x" default="" doc="start in the world, metres"/>
  <arg name="y" default=""/>
  <arg name="yaw" default="" doc="radians"/>
  <arg name="speed" default="" doc="times real time"/>
  <arg name="clock" default="" doc="false for a second robot, which follows the first one's /clock"/>
  <arg name="profile" default="" doc="name in config/, or a YAML file"/>
  <arg name="frame_prefix" default=""/>
  <arg name="navigator" default="builtin" doc="builtin: start ours; move_base: you start one"/>
  <arg name="record" default="" doc="which goals leave a record: failure (the default), always or never"/>
  <arg name="rescue" default="" doc="true: the server drives any stretch at which the navigator fails"/>
  <arg name="overhangs" default="" doc="boxes that the laser passes under: [[x, y, length, width, bottom, top], ...]"/>
  <arg name="camera" default="" doc="what the depth camera publishes: cloud, scan (rgbd_scan) or both"/>
  <arg name="sonars" default="" doc="true: three at the rear, on sonar_base"/>
  <arg name="obstacle_sources" default="" doc="topics beside the laser, with commas between; auto (the default): rgbd_scan and sonar_base, if published; none"/>
  <arg name="rviz" default="false"/>
  <arg name="cmd_vel" value="mobile_base_controller/cmd_vel"/>

  <include file="$(dirname)/simulator.launch" pass_all_args="true"/>
  <include file="$(dirname)/tiago.launch" pass_all_args="true"/>
</launch>
