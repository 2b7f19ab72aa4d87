"""Scans and odometry to what is free, what is occupied and what is unknown."""
