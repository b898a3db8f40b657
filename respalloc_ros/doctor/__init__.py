"""`respalloc doctor` on the ROS graph: listen to a fleet, and drive one robot."""
