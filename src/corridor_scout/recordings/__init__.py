"""Reads ROS 1 and ROS 2 recordings: `bag` gives their messages, and `scans` their scans, placed by tf."""
