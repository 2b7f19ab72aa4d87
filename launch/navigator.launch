<launch>
  <!-- Our navigator alone, in the place of move_base. The defaults are Tiago's; other robots change the profile and topics. -->
  <arg name="profile" default="" doc="name in config/, or a YAML file"/>
  <arg name="frame_prefix" default=""/>
  <arg name="scan" default="scan" doc="one topic, or several with commas between"/>
  <arg name="keep_out" default="vo_map" doc="a grid of cells that the robot must not enter, if anyone publishes it"/>
  <arg name="odom" default="mobile_base_controller/odom"/>
  <arg name="cmd_vel" default="nav_vel" doc="on Tiago, nav_vel passes twist_mux, so the joystick overrides us"/>
  <arg name="obstacle_sources" default="" doc="topics beside the laser, with commas between; auto (the default): rgbd_scan and sonar_base, if published; none"/>

  <node pkg="corridor_scout" type="navigator" name="navigator" output="screen" clear_params="true">
    <param name="topics/scan" type="str" value="$(eval scan.partition(',')[0].strip())"
           if="$(eval scan.partition(',')[0].strip() != 'scan')"/>
    <param name="topics/extra_scans" type="str" value="$(eval scan.partition(',')[2])" if="$(eval scan.partition(',')[2] != '')"/>
    <param name="topics/obstacle_sources" type="str" value="$(arg obstacle_sources)" if="$(eval obstacle_sources != '')"/>
    <param name="profile" type="str" value="$(arg profile)"/>
    <param name="frames/prefix" type="str" value="$(arg frame_prefix)" if="$(eval frame_prefix != '')"/>
    <remap from="keep_out" to="$(arg keep_out)"/>
    <remap from="odom" to="$(arg odom)"/>
    <remap from="cmd_vel" to="$(arg cmd_vel)"/>
  </node>
</launch>
