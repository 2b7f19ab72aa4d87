<launch>
  <!-- Tries follow_gap in the simulator. -->
  <arg name="world" default="$(find corridor_scout)/worlds/demo/demo.world" doc="Gazebo world file"/>
  <arg name="x" default="0" doc="start in the world, metres"/>
  <arg name="y" default="0"/>
  <arg name="yaw" default="0" doc="radians"/>
  <arg name="speed" default="1" doc="times real time"/>
  <arg name="profile" default="" doc="name in config/, or a YAML file"/>
  <arg name="aim" default="gap" doc="gap: its best point; middle: between the left and right walls"/>
  <arg name="rviz" default="false"/>

  <include file="$(dirname)/simulator.launch" pass_all_args="true"/>
  <include file="$(dirname)/rviz.launch" if="$(arg rviz)"/>
  <node pkg="corridor_scout" type="follow_gap" name="follow_gap" output="screen" clear_params="true">
    <param name="profile" type="str" value="$(arg profile)"/>
    <param name="gap/aim" value="$(arg aim)"/>
    <remap from="cmd_vel" to="mobile_base_controller/cmd_vel"/>
  </node>
</launch>
