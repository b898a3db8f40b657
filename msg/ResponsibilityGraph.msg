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

# The same over whole routes: names[waiter[k]] waits until names[awaited[k]] has passed. These
# pairs are among those above too.
uint32[] waiter
uint32[] awaited
# The corners that each robot has still to pass, as x and y: route_length[i] of them for names[i].
uint32[] route_length
float64[] routes
# A sentence for each robot for which no route was found.
string[] no_solution

# For each robot, how its planner's last trip stands. Its `goal` is then the end of its plan.
uint8 NO_PLANNER = 0
uint8 IDLE = 1       # it has no trip, and nothing tells how the last one ended
uint8 UNDER_WAY = 2
uint8 SUCCEEDED = 3
uint8 FAILED = 4     # aborted or cancelled
uint8[] trip
