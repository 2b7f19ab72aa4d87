"""The programs that keep running: each has a `main`, and wires the ROS-free code to its topics."""
