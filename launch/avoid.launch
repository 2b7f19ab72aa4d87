<launch>
  <!-- Tries avoid in the simulator. Send it commands on avoid_cmd_vel. -->
  <arg name="world" default="$(find corridor_scout)/worlds/demo/demo.world" doc="Gazebo world file"/>
  <arg name="x" default="0" doc="start in the world, metres"/>
  <arg name="y" default="0"/>
  <arg name="yaw" default="0" doc="radians"/>
  <arg name="speed" default="1" doc="times real time"/>
  <arg name="profile" default="" doc="name in config/, or a YAML file"/>
  <arg name="rviz" default="false"/>

  <include file="$(dirname)/simulator.launch" pass_all_args="true"/>
  <include file="$(dirname)/rviz.launch" if="$(arg rviz)"/>
  <node pkg="corridor_scout" type="avoid" name="avoid" output="screen" clear_params="true">
    <param name="profile" type="str" value="$(arg profile)"/>
    <remap from="cmd_vel" to="mobile_base_controller/cmd_vel"/>
  </node>
</launch>
