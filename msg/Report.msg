# What a filter tells the coordinator, about once a slot.
# Vectors are in the world frame and in SI units, with z = 0 in 2D.

string name
# On the filter's own clock, in s. Only the filter ever compares it with a clock.
float64 stamp
# The stamp of its first report, which tells a restarted filter from the one before.
float64 started
# Words of the form key=value that must equal the coordinator's.
string settings

# The coordinator that the filter follows, or 0, and how often it has chosen one.
uint64 coordinator
uint64 term
# The newest slot heard from it. No grant up to that slot will be used from now on.
uint64 heard

# What the last coordinator to rule had said, so that the next one forgets no robot and no stop.
# The names are sent only until the followed coordinator has sent its own.
uint64 roster_version
string[] roster
bool fleet_stopped

uint8 BLIND = 0    # it has never had usable odometry
uint8 LOST = 1     # its odometry jumped
uint8 HOLDING = 2  # it will brake whatever it is granted
uint8 READY = 3
uint8 readiness

# Its centre.
float64[3] position
float64[3] velocity
# The acceleration that it wants.
float64[3] nominal
# NaN without a goal.
float64[3] goal
# The origin of its odometry's frame, if its odometry began there; otherwise NaN.
float64[3] home

float64 radius
# How far it may be from that state, beyond the margin.
float64 spread
float64 max_speed
float64 max_accel
float64 priority

# Totals since the filter started.
float64 deviation_cost
uint64 solver_failures

# The newest reign that it has heard of, from any coordinator.
uint64 reign
float64 position_error

# The rest is for real robots; docs/protocol.md explains it.

# Points, three numbers each. Until the next grant moves it, its body stays within `hull_radius` of
# their convex hull.
float64[] hull
float64 hull_radius
# After a jump, the other place where it may be; otherwise NaN.
float64[3] elsewhere
# The slot of the lease whose room it is in, or 0, and whether it may still move on that lease.
uint64 lease
bool driving
# It moves, but will not make way.
bool unyielding
# The filter is shutting down in good order.
bool leaving
# What a filter that replaces this one must know: the fields of Doubt, in protocol/doubt.py.
float64[] doubt
# The last `recall` that it has taken.
uint64 recalled

# The next of its stops, at which it calls before it goes to `goal`. NaN when none is left.
float64[3] stop

uint8 NO_PLANNER = 0
uint8 IDLE = 1    # its planner is silent, or asks for no motion
uint8 BUSY = 2
uint8 planner
# The velocity that its planner asks for.
float64[3] planned
# As in the fleet file.
bool swerve
float64 back_out
# The filter holds it at rest, though its planner asks it to go.
bool blocked

# Totals since it first moved: the periods that have passed, and those in which it commanded its base
# on a grant that answered one of its last two reports.
uint64 periods
uint64 periods_on_time
