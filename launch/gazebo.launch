<launch>
  <!-- Tiago in Gazebo, with PAL's public navigation and the server. Needs PAL's tiago_public_ws. -->
  <arg name="world" default="$(find corridor_scout)/worlds/demo/demo.world"/>
  <arg name="map" default="$(find corridor_scout)/worlds/demo" doc="a map_server YAML file, or a folder that holds map.yaml"/>
  <arg name="gzpose" default="-x 0 -y 0 -z 0 -R 0 -P 0 -Y 0" doc="amcl starts at the map's origin: spawn there"/>
  <arg name="gui" default="true"/>
  <arg name="record" default="" doc="which goals leave a record: failure (the default), always or never"/>
  <arg name="rescue" default="" doc="true: the server drives any stretch at which the navigator fails"/>
  <arg name="obstacle_sources" default="" doc="topics beside the laser, with commas between; auto (the default): rgbd_scan and sonar_base, if published; none"/>
  <arg name="rviz" default="false"/>
  <arg name="arm" default="true"/>
  <arg name="end_effector" default="pal-gripper"/>
  <arg name="ft_sensor" default="schunk-ft"/>
  <arg name="laser_model" default="sick-571"/>
  <arg name="camera_model" default="orbbec-astra"/>

  <env name="PAL_HOST" value="tiago"/>
  <!-- On a roscore that outlives the launch, PAL's amcl would keep each setting of an earlier one that it does not set itself. -->
  <group ns="amcl" clear_params="true"/>

  <!-- PAL's map_setup.py needs an mmap.yaml beside the map, so it gets a copy. This runs before any node starts. -->
  <arg name="pal_map" value="$(eval (optenv('ROS_HOME') or env('HOME') + '/.ros') + '/corridor_scout/pal_map')"/>
  <arg name="quoted_map" value="$(eval &quot;'&quot; + map.replace(&quot;'&quot;, &quot;'\\''&quot;) + &quot;'&quot;)"/>
  <arg name="quoted_copy" value="$(eval &quot;'&quot; + pal_map.replace(&quot;'&quot;, &quot;'\\''&quot;) + &quot;'&quot;)"/>
  <param name="pal_map_folder" type="str" command="rosrun corridor_scout pal_map $(arg quoted_map) $(arg quoted_copy)"/>

  <!-- tiago_gazebo.launch takes only the names of PAL's own worlds, so its parts are started here. -->
  <include file="$(find corridor_scout)/gazebo/world.launch">
    <arg name="world" value="$(arg world)"/>
    <arg name="resources" value="$(find pal_gazebo_worlds)"/>
    <arg name="gui" value="$(arg gui)"/>
  </include>
  <include file="$(find tiago_gazebo)/launch/tiago_spawn.launch">
    <arg name="arm" value="$(arg arm)"/>
    <arg name="end_effector" value="$(arg end_effector)"/>
    <arg name="ft_sensor" value="$(arg ft_sensor)"/>
    <arg name="laser_model" value="$(arg laser_model)"/>
    <arg name="camera_model" value="$(arg camera_model)"/>
    <arg name="gzpose" value="$(arg gzpose)"/>
  </include>
  <include file="$(find tiago_gazebo)/launch/simulation_tiago_bringup.launch">
    <arg name="arm" value="$(arg arm)"/>
    <arg name="end_effector" value="$(arg end_effector)"/>
    <arg name="ft_sensor" value="$(arg ft_sensor)"/>
    <arg name="laser_model" value="$(arg laser_model)"/>
    <arg name="camera_model" value="$(arg camera_model)"/>
    <arg name="public_sim" value="true"/>
  </include>
  <node pkg="tiago_gazebo" type="tuck_arm.py" name="tuck_arm" output="screen" if="$(arg arm)"/>
  <include file="$(find tiago_2dnav_gazebo)/launch/navigation.launch">
    <arg name="state" value="localization"/>
    <arg name="local_planner" value="teb"/>
    <arg name="public_sim" value="true"/>
    <arg name="laser_model" value="$(arg laser_model)"/>
    <arg name="map" value="$(arg pal_map)"/>
  </include>

  <include file="$(dirname)/tiago.launch">
    <arg name="record" value="$(arg record)"/>
    <arg name="rescue" value="$(arg rescue)"/>
    <arg name="obstacle_sources" value="$(arg obstacle_sources)"/>
    <arg name="rviz" value="$(arg rviz)"/>
  </include>
</launch>
