cmake_minimum_required(VERSION 3.5)
project(corridor_scout)

find_package(catkin REQUIRED COMPONENTS actionlib_msgs geometry_msgs message_generation nav_msgs std_msgs)
catkin_python_setup()

add_message_files(FILES Obstacle.msg ObstacleArray.msg PolePair.msg Track.msg TrackArray.msg)
add_action_files(FILES Scout.action Survey.action)
generate_messages(DEPENDENCIES actionlib_msgs geometry_msgs nav_msgs std_msgs)
catkin_package(CATKIN_DEPENDS actionlib_msgs geometry_msgs message_runtime nav_msgs std_msgs)

# The scripts are not executable, so that rosrun finds only catkin's wrappers, which name the right Python.
# Installed ones keep their own first line: ROS 1 needs the system's Python, whatever is first on the PATH.
catkin_install_python(
  PROGRAMS
    scripts/avoid
    scripts/check
    scripts/client
    scripts/detect
    scripts/detector
    scripts/explain
    scripts/follow_gap
    scripts/gazebo_base
    scripts/navigator
    scripts/pal_map
    scripts/server
    scripts/simulator
    scripts/survey
  DESTINATION ${CATKIN_PACKAGE_BIN_DESTINATION})
install(DIRECTORY config gazebo launch worlds DESTINATION ${CATKIN_PACKAGE_SHARE_DESTINATION})

# `./dev test` runs these and all the others.
if(CATKIN_ENABLE_TESTING)
  find_package(rostest QUIET)
  if(rostest_FOUND)
    add_rostest(test/ros/rostest/avoid.test)
    add_rostest(test/ros/rostest/follow_gap.test)
    add_rostest(test/ros/rostest/mission.test)
    add_rostest(test/ros/rostest/people.test)
    add_rostest(test/ros/rostest/survey.test)
    add_rostest(test/ros/rostest/two_robots.test)
  endif()
endif()
