<launch>
  <!-- The ready view. RViz is not among our dependencies: a robot has no screen. -->
  <!-- catkin_lint: ignore_once launch_depend -->
  <node pkg="rviz" type="rviz" name="rviz" args="-d '$(find corridor_scout)/config/scout.rviz'"/>
</launch>
