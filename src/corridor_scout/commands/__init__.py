"""The commands that need no ROS, and what all commands share."""
