# The coordinator's word to one robot, sent once a slot. docs/protocol.md explains it.

# The coordinator's start time in ns. Robots follow the lowest that answers.
uint64 coordinator
uint64 slot
# The stamp of the report that this answers.
float64 answers

uint8 WAIT = 0  # brake: the coordinator has no current state to grant from
uint8 HOLD = 1  # brake: the state is current, but the robot may not or will not move
uint8 GO = 2    # move, within the rows
uint8 verdict
# Why not GO, where there is more to say.
string reason

bool fleet_stopped
# How often resume_fleet has been called.
uint64 resumes
# The robots in the coordinator's world. The names are sent when the report's version differs.
uint64 roster_version
string[] roster

# Added to the nominal acceleration to give the QP's target.
float64[3] correction
# Three numbers of `normals` go with each level. Under the braking barrier a row reads
# normal . (next stop point) >= level. Under hocbf it reads normal . acceleration >= level.
float64[] normals
float64[] levels

# For diagnostics: the robots that are near, and the least room to anything, in m.
string[] neighbours
float64 least_gap

# The newest reign that the coordinator knows of. Each spell of ruling has a higher one.
uint64 reign
# The first so many rows are the faces of a leased room. The others only steer.
uint64 faces
# For how long after it arrives a real robot may use it, in s, if its lifetime does not end first.
# It is good for one period at least.
float64 duration
# The velocity asked of the stop point. A leased robot takes this in place of a correction.
float64[3] course
# If not 0, the filter is to take `doubt`, as in Report, for its own, and to echo this number.
uint64 recall
float64[] doubt

# The lead of a robot that drives to a goal: where to aim, and how far it may go on past that, in m.
# With NaN it finds its own way. A lead only steers.
float64[3] aim
float64 beyond
# The robot whose turn it waits for, if any.
string awaited

# Who steers a robot that a planner drives. docs/planners.md explains it.
uint8 ROUND = 0     # the planner, and the filter where a robot or a mover is in the way
uint8 KEEP = 1      # the planner alone: the filter only slows
uint8 LEAD = 2      # the filter, after the lead
uint8 BACK_OUT = 3  # the same, in reverse
uint8 RETURN = 4    # the same, back to where it was parked
uint8 GUESS = 5     # as LEAD, with no plan known: the planner takes over by turning away
uint8 steering
# How far it may go on under its planner before it waits its turn, in m. Infinite if it need not.
float64 release

# Six numbers for each mover that is near: the x, y and z at which it was seen, its radius, its top
# speed, and at most how long before `answers` it was seen, in s. docs/people.md explains it.
float64[] movers
