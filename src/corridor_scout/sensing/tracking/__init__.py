"""Finds and follows what moves. It does not know where the robot is going."""
