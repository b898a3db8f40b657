"""Between ROS and the core: topics, messages and frames."""
