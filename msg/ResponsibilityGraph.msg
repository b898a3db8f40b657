# The fleet in one slot, and who yields to whom.

std_msgs/Header header
uint64 slot
uint8 axes
string[] names
float64[] position   # axes numbers a robot
float64[] goal       # axes numbers a robot; NaN where it has none
float64[] radius
uint32[] yielder     # names[yielder[k]] gives way to names[passer[k]]
uint32[] passer
float64[] mover_position
float64[] mover_radius
