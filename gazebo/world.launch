<launch>
  <!-- Gazebo with one world, for both of our Gazebo launch files. It names each model and mesh that will be missing. -->
  <arg name="world"/>
  <arg name="gui"/>
  <arg name="resources" default="" doc="a further folder of resources, with its models in 'models'"/>
  <arg name="required" default="false" doc="true: the launch ends with Gazebo"/>

  <!-- Gazebo starts in ~/.ros, and silently opens an empty world for one that it cannot find. -->
  <arg name="file" value="$(eval world if world.startswith('/') else env('PWD') + '/' + world)"/>
  <arg name="quoted" value="$(eval ' '.join(&quot;'&quot; + each.replace(&quot;'&quot;, &quot;'\\''&quot;) + &quot;'&quot;
                                            for each in (arg('file'), resources) if each))"/>
  <param name="checked_world" type="str"
         command="/usr/bin/python3 -m corridor_scout.commands.check_world $(arg quoted)"/>

  <!-- The same folders as in sim/resources.py: a package may have worlds/ beside models/, or its world above models/. -->
  <arg name="folder" value="$(eval arg('file').rpartition('/')[0])"/>
  <arg name="beside" value="$(arg folder):$(arg folder)/models:$(arg folder)/../models:$(arg folder)/.."/>
  <arg name="models" value="$(eval resources and resources + '/models')"/>
  <env name="GAZEBO_MODEL_PATH" value="$(optenv GAZEBO_MODEL_PATH):$(arg models):$(arg beside)"/>
  <env name="GAZEBO_RESOURCE_PATH" value="$(optenv GAZEBO_RESOURCE_PATH):$(arg resources):$(arg beside)"/>
  <env name="LC_NUMERIC" value="C"/>

  <group ns="gazebo" clear_params="true"/> <!-- the physics of the last world, on a roscore that outlives the launch -->
  <include file="$(find gazebo_ros)/launch/empty_world.launch">
    <arg name="world_name" value="$(arg file)"/>
    <arg name="gui" value="$(arg gui)"/>
    <arg name="use_clock_frequency" value="true"/> <!-- 100 Hz: at 1 kHz, /clock keeps every Python node busy -->
    <arg name="server_required" value="true" if="$(arg required)"/> <!-- PAL's gazebo_ros has no such argument -->
  </include>
</launch>
