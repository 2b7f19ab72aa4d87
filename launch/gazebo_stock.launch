<launch>
  <!-- The mission in Gazebo with a plain robot of ours. Needs only ros-noetic-gazebo-ros-pkgs and ros-noetic-navigation. -->
  <arg name="robot" default="disc" doc="disc: Tiago's size; skid_steer: the Jackal's"/>
  <arg name="world" default="$(find corridor_scout)/worlds/demo/demo.world"/>
  <arg name="map" doc="map_server YAML file; 'none', the default in your own world, drives by odometry, with the start as the map's origin"
       default="$(eval world.replace('demo.world', 'map.yaml') if world.endswith('worlds/demo/demo.world') else 'none')"/>
  <arg name="x" default="0" doc="start in the world, metres"/>
  <arg name="y" default="0"/>
  <arg name="yaw" default="0" doc="radians"/>
  <arg name="map_x" default="$(arg x)" doc="the same start on the map, for amcl"/>
  <arg name="map_y" default="$(arg y)"/>
  <arg name="map_yaw" default="$(arg yaw)"/>
  <arg name="navigator" default="move_base" doc="move_base: start the real one; builtin: start ours"/>
  <arg name="delay" default="0" doc="seconds by which the base follows its commands late"/>
  <arg name="profile" default="$(eval 'jackal' if robot == 'skid_steer' else '')" doc="name in config/, or a YAML file"/>
  <arg name="record" default="" doc="which goals leave a record: failure (the default), always or never"/>
  <arg name="rescue" default="" doc="true: the server drives any stretch at which the navigator fails"/>
  <arg name="gui" default="true"/>
  <arg name="obstacle_sources" default="" doc="topics beside the laser, with commas between; auto (the default): rgbd_scan and sonar_base, if published; none"/>
  <arg name="rviz" default="false"/>

  <arg name="files" value="$(find corridor_scout)/gazebo"/>
  <!-- Parameters outlive their nodes on a roscore that outlives the launch, and move_base prefers an old footprint to a new radius. -->
  <group ns="move_base" clear_params="true"/>
  <group ns="amcl" clear_params="true"/>
  <group ns="gazebo_base" clear_params="true"/>
  <rosparam file="$(arg files)/move_base.yaml" ns="move_base"/>
  <rosparam file="$(arg files)/without_map.yaml" ns="move_base" if="$(eval map == 'none')"/>
  <rosparam file="$(arg files)/$(arg robot).yaml"/>
  <param name="robot_sdf" textfile="$(arg files)/$(arg robot).sdf"/>

  <include file="$(arg files)/world.launch">
    <arg name="world" value="$(arg world)"/>
    <arg name="gui" value="$(arg gui)"/>
    <arg name="required" value="true"/>
  </include>
  <node pkg="gazebo_ros" type="spawn_model" name="spawn"
        args="-sdf -param robot_sdf -model robot -x $(arg x) -y $(arg y) -Y $(arg yaw)"/>
  <node pkg="corridor_scout" type="gazebo_base" name="gazebo_base" output="screen" required="true">
    <param name="wheels/delay" value="$(arg delay)"/>
    <param name="sim/map" type="str" value="$(arg map)"/>
    <remap from="cmd_vel" to="mobile_base_controller/cmd_vel"/>
    <remap from="odom" to="mobile_base_controller/odom"/>
  </node>

  <group unless="$(eval map == 'none')">
    <!-- map_server starts in ~/.ros. -->
    <arg name="map_file" value="$(eval map if map.startswith('/') else env('PWD') + '/' + map)"/>
    <node pkg="map_server" type="map_server" name="map_server" required="true"
          args="$(eval &quot;'&quot; + map_file.replace(&quot;'&quot;, &quot;'\\''&quot;) + &quot;'&quot;)"/>
    <node pkg="amcl" type="amcl" name="amcl">
      <param name="base_frame_id" value="base_footprint"/> <!-- or the laser lies under the map, and marks nothing -->
      <param name="initial_pose_x" type="double" value="$(arg map_x)"/>
      <param name="initial_pose_y" type="double" value="$(arg map_y)"/>
      <param name="initial_pose_a" type="double" value="$(arg map_yaw)"/>
      <rosparam>
        {initial_cov_xx: 0.01, initial_cov_yy: 0.01, initial_cov_aa: 0.005, laser_max_beams: 60, update_min_d: 0.1,
         update_min_a: 0.2, transform_tolerance: 0.5, odom_model_type: diff-corrected, odom_alpha1: 0.02,
         odom_alpha2: 0.02, odom_alpha3: 0.02, odom_alpha4: 0.02}
      </rosparam>
    </node>
  </group>
  <node pkg="move_base" type="move_base" name="move_base" if="$(eval navigator == 'move_base')">
    <remap from="cmd_vel" to="nav_vel"/>
    <remap from="odom" to="mobile_base_controller/odom"/>
  </node>

  <include file="$(dirname)/tiago.launch" pass_all_args="true"/>
</launch>
