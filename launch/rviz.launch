<launch>
  <!-- The ready view. RViz is not among our dependencies: a robot has no screen. -->
  <node pkg="rviz" type="rviz" name="rviz" args="-d '$(find corridor_scout)/config/scout.rviz'"/>
</launch>
