"""A laser, a point cloud or a sonar, to rays. It knows neither the map nor people."""
