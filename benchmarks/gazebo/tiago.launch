<launch>
  <!-- gazebo.launch, with the benchmark's sensors on the robot. Of two values for a parameter, the later one counts. -->
  <arg name="description" doc="the URDF file"/>
  <include file="$(find corridor_scout)/launch/gazebo.launch" pass_all_args="true"/>
  <param name="robot_description" textfile="$(arg description)"/>
</launch>
