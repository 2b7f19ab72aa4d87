"""The links to ROS that nodes and commands share: topics, actions, tf, bags, and message conversion."""
