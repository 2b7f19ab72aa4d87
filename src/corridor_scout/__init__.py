"""Drive through narrow passages and find cylinders with a planar laser. Only `ros` imports ROS."""

__version__ = "0.3.0"
