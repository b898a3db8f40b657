# An operator's word on where a robot stands, for /place_robot.

string name
# Its centre in the world frame, in m: two or three numbers, right to within its position_error.
float64[] position
