<launch>
  <!-- Tries follow_gap in the simulator. -->
  <arg name="world" default="" doc="Gazebo world file; by default the demo"/>
  <arg name="x" default="" doc="start in the world, metres"/>
  <arg name="y" default=""/>
  <arg name="yaw" default="" doc="radians"/>
  <arg name="speed" default="" doc="times real time"/>
  <arg name="profile" default="" doc="name in config/, or a YAML file"/>
  <arg name="aim" default="" doc="gap: its best point; middle: between the left and right walls"/>
  <arg name="rviz" default="false"/>

  <include file="$(dirname)/simulator.launch" pass_all_args="true"/>
  <include file="$(dirname)/rviz.launch" if="$(arg rviz)"/>
  <node pkg="corridor_scout" type="follow_gap" name="follow_gap" output="screen" clear_params="true">
    <param name="profile" type="str" value="$(arg profile)"/>
    <param name="gap/aim" type="str" value="$(arg aim)" if="$(eval aim != '')"/>
    <remap from="cmd_vel" to="mobile_base_controller/cmd_vel"/>
  </node>
</launch>
