<launch>
  <!-- The simulator alone, under Tiago's topic names. An argument that is left empty does not override the profile. -->
  <arg name="map" default="" doc="map_server YAML file; empty derives one from the world, 'none' gives no map"/>
  <arg name="world" default="" doc="Gazebo world file; by default the demo, or with a map of your own, that map's walls"/>
  <arg name="cylinders" default="" doc="to place in the world: [[x, y, radius], ...]"/>
  <arg name="people" default="" doc="how many stroll about; or [[x, y, to_x, to_y, speed], ...], who walk there once"/>
  <arg name="overhangs" default="" doc="boxes that the laser passes under: [[x, y, length, width, bottom, top], ...]"/>
  <arg name="camera" default="" doc="what the depth camera publishes: cloud, scan (rgbd_scan) or both"/>
  <arg name="sonars" default="" doc="true: three at the rear, on sonar_base"/>
  <arg name="map_pose" default="" doc="'x y yaw' of the map frame in the world; empty finds it from the walls"/>
  <arg name="x" default="" doc="start in the world, metres"/>
  <arg name="y" default=""/>
  <arg name="yaw" default="" doc="radians"/>
  <arg name="speed" default="" doc="times real time"/>
  <arg name="clock" default="" doc="false for a second robot, which follows the first one's /clock"/>
  <arg name="profile" default="" doc="name in config/, or a YAML file"/>
  <arg name="frame_prefix" default=""/>

  <param name="/use_sim_time" value="true"/>
  <node pkg="corridor_scout" type="simulator" name="simulator" output="screen" required="true" clear_params="true">
    <param name="profile" type="str" value="$(arg profile)"/>
    <param name="frames/prefix" type="str" value="$(arg frame_prefix)" if="$(eval frame_prefix != '')"/>
    <param name="sim/world" type="str" value="$(arg world)" if="$(eval world != '')"/>
    <param name="sim/map" type="str" value="$(arg map)" if="$(eval map != '')"/>
    <param name="sim/map_pose" type="str" value="$(arg map_pose)" if="$(eval map_pose != '')"/>
    <param name="sim/cylinders" type="str" value="$(arg cylinders)" if="$(eval cylinders != '')"/>
    <param name="$(eval 'sim/walks' if '[' in str(people) else 'sim/people')" type="str" value="$(arg people)"
           if="$(eval people != '')"/>
    <param name="sim/overhangs" type="str" value="$(arg overhangs)" if="$(eval overhangs != '')"/>
    <param name="camera/output" type="str" value="$(arg camera)" if="$(eval camera != '')"/>
    <param name="sim/sonars" type="bool" value="$(arg sonars)" if="$(eval sonars != '')"/>
    <param name="sim/x" value="$(arg x)" if="$(eval x != '')"/>
    <param name="sim/y" value="$(arg y)" if="$(eval y != '')"/>
    <param name="sim/yaw" value="$(arg yaw)" if="$(eval yaw != '')"/>
    <param name="sim/speed" value="$(arg speed)" if="$(eval speed != '')"/>
    <param name="sim/clock" value="$(arg clock)" if="$(eval clock != '')"/>
    <remap from="cmd_vel" to="mobile_base_controller/cmd_vel"/>
    <remap from="odom" to="mobile_base_controller/odom"/>
  </node>
</launch>
