<launch>
  <!-- The server, attached to a running robot. The defaults are Tiago's; other robots change the profile and topics. -->
  <arg name="navigator" default="move_base" doc="move_base: use the one that is running; builtin: start ours"/>
  <arg name="profile" default="" doc="name in config/, or a YAML file"/>
  <arg name="frame_prefix" default=""/>
  <arg name="scan" default="scan" doc="one topic, or several with commas between"/>
  <arg name="keep_out" default="vo_map" doc="a grid of cells that the robot must not enter, if anyone publishes it"/>
  <arg name="odom" default="mobile_base_controller/odom"/>
  <arg name="cmd_vel" default="nav_vel" doc="on Tiago, nav_vel passes twist_mux, so the joystick overrides us"/>
  <arg name="record" default="" doc="which goals leave a record: failure (the default), always or never"/>
  <arg name="rescue" default="" doc="true: the server drives any stretch at which the navigator fails"/>
  <arg name="obstacle_sources" default="" doc="topics beside the laser, with commas between; auto (the default): rgbd_scan and sonar_base, if published; none"/>
  <arg name="rviz" default="false"/>

  <!-- roslaunch has no other way to refuse a value than to miss an argument. -->
  <arg name="refusal" value="$(arg navigator_must_be_builtin_or_move_base)"
       unless="$(eval navigator in ('builtin', 'move_base'))"/>
  <!-- The lasers are settings. A remapping of scan would hide a further laser whose topic is called scan. -->
  <arg name="first_scan" value="$(eval scan.partition(',')[0].strip())"/>
  <arg name="extra_scans" value="$(eval scan.partition(',')[2])"/>
  <remap from="keep_out" to="$(arg keep_out)"/>
  <remap from="odom" to="$(arg odom)"/>
  <remap from="cmd_vel" to="$(arg cmd_vel)"/>

  <node pkg="corridor_scout" type="server" name="scout_server" output="screen" clear_params="true">
    <param name="record/when" type="str" value="$(arg record)" if="$(eval record != '')"/>
    <param name="navigation/rescue" type="bool" value="$(arg rescue)" if="$(eval rescue != '')"/>
    <param name="topics/scan" type="str" value="$(arg first_scan)" if="$(eval first_scan != 'scan')"/>
    <param name="topics/extra_scans" type="str" value="$(arg extra_scans)" if="$(eval extra_scans != '')"/>
    <param name="topics/obstacle_sources" type="str" value="$(arg obstacle_sources)" if="$(eval obstacle_sources != '')"/>
    <param name="profile" type="str" value="$(arg profile)"/>
    <param name="frames/prefix" type="str" value="$(arg frame_prefix)" if="$(eval frame_prefix != '')"/>
  </node>
  <include file="$(dirname)/navigator.launch" pass_all_args="true" if="$(eval navigator == 'builtin')"/>
  <group if="$(arg rviz)">
    <remap from="scan" to="$(arg first_scan)"/>
    <include file="$(dirname)/rviz.launch"/>
  </group>
</launch>
