"""Drive through narrow passages and find cylinders with a planar laser. Only `ros` imports ROS."""
