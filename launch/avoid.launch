<launch>
  <!-- Tries avoid in the simulator. Send it commands on avoid_cmd_vel. -->
  <arg name="world" default="" doc="Gazebo world file; by default the demo"/>
  <arg name="x" default="" doc="start in the world, metres"/>
  <arg name="y" default=""/>
  <arg name="yaw" default="" doc="radians"/>
  <arg name="speed" default="" doc="times real time"/>
  <arg name="profile" default="" doc="name in config/, or a YAML file"/>
  <arg name="overhangs" default="" doc="boxes that the laser passes under: [[x, y, length, width, bottom, top], ...]"/>
  <arg name="camera" default="" doc="what the depth camera publishes: cloud, scan (rgbd_scan) or both"/>
  <arg name="sonars" default="" doc="true: three at the rear, on sonar_base"/>
  <arg name="obstacle_sources" default="" doc="topics beside the laser, with commas between; auto (the default): rgbd_scan and sonar_base, if published; none"/>
  <arg name="rviz" default="false"/>

  <include file="$(dirname)/simulator.launch" pass_all_args="true"/>
  <include file="$(dirname)/rviz.launch" if="$(arg rviz)"/>
  <node pkg="corridor_scout" type="avoid" name="avoid" output="screen" clear_params="true">
    <param name="topics/obstacle_sources" type="str" value="$(arg obstacle_sources)" if="$(eval obstacle_sources != '')"/>
    <param name="profile" type="str" value="$(arg profile)"/>
    <remap from="cmd_vel" to="mobile_base_controller/cmd_vel"/>
  </node>
</launch>
