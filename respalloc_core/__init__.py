"""Collision avoidance for fleets by responsibility allocation. Never imports ROS."""
