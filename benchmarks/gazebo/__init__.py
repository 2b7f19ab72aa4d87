"""Missions in Gazebo, judged by Gazebo's own poses and contacts."""
