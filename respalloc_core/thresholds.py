"""Every safety threshold, each with its unit and its reason.

What a robot can do, such as max_accel and command_timeout, is for its fleet file to say. Numbers
that only make a crowd flow are in `stages/tuning.py`.
"""

from dataclasses import dataclass

# The solvers

ROW_TOLERANCE = 1e-8
"""m/s^2. An input may miss a row by this much, since no solver is exact."""
PAD = 0.0005
"""m. Added to every radius, so that rounding and ROW_TOLERANCE never use up a real gap."""

# Real bases, and the default margin

BASE_LAG = 0.1
"""s. The default base_lag. Most bases that take twists follow them within this."""
ACCEL_PERIODS = 2
"""Periods. A base that takes accelerations must brake by itself after this many without a
command, since a held acceleration runs away."""
ACCEL_SETTLE_TIME = 3 * BASE_LAG
"""s. Such a base is given this long to reach a planner's velocity. Sooner, it would oscillate."""
ACCEL_STOP_TIME = 4 * BASE_LAG
"""s. And this long to stop, which damps its lag critically. Sooner, it would overshoot."""
LEAST_MARGIN = 0.05
"""m. The part of the default margin that covers small errors at any speed."""
HULL_SLACK = LEAST_MARGIN / 2
"""m. This much of each robot's half of the margin is part of its hull, for what the model of its
base leaves out. The rest is distance that it keeps where it can."""
MARGIN_SPEED_CAP = 1.5
"""m/s. The default margin grows with speed up to here. Beyond it, lag acts mostly along the
braking path, which is made longer for it."""
NOISE_SIGMAS = 4
"""Standard deviations. This much of a simulated plant's noise is the default position_error. A
reading in the plane is further off once in 3,000."""

# The defaults of the nodes' parameters


@dataclass(frozen=True)
class Tolerances:
    """When a node stops believing its inputs."""

    odom_timeout: float = 0.6
    """s. Silent or frozen odometry stops the robot after this. Odometry at 2 Hz still passes."""
    nominal_timeout: float = 0.5
    """s. A silent planner stops the robot after this, as it would stop most bases."""
    max_clock_skew: float = 0.5
    """s. A stamp further from the clock is refused, since its true age is unknown."""
    max_jump: float = 0.1
    """m. A step in position stops the robot if it is this much more than position_error and its
    motion explain. A smaller one makes its body larger."""
    tf_timeout: float = 2.0
    """s. An older transform stops the robot, since its localisation has died. Localisers renew
    theirs with every scan."""


DEFAULT_TOLERANCES = Tolerances()

# What a robot believes of its odometry

QUATERNION_TOLERANCE = 0.1
"""No unit. A quaternion whose length is further from 1 was never filled in, and is no rotation."""
LARGEST_ODOMETRY = 1e8
"""SI units, summed over a message. It is more than UTM coordinates give, so it is corrupt."""
STILL_SPEED = 0.01
"""m/s. Below this a robot is at rest, as far as its odometry can tell."""
MOVING_SPEED = 5 * STILL_SPEED
"""m/s. A speed, or an error in one, above this is more than noise and must be reckoned with."""
TURNING_RATE = 0.1
"""rad/s. The same for a turn rate."""
SLIGHT_CHANGE = 0.05
"""Multiples of max_speed. A smaller change to a robot's course is no conflict."""
OVERSPEED_FACTOR = 1.2
"""No unit. Beyond this multiple of max_speed a robot is stopped, since its braking path was sized
for max_speed. Less is taken for a base's overshoot."""
OVERSPEED_NOISE = 0.05
"""m/s. Added to that limit, so that noise does not stop a slow robot."""
OVERSPEED_HOLD = 1.0
"""s. A robot stays stopped this long after it was too fast, so that it does not stutter."""
REORDER_SKEWS = 2
"""Multiples of max_clock_skew. A stamp up to this far behind the newest was overtaken, and is
dropped. Two stamps that pass the skew check cannot differ by more unless the clock has jumped."""
MAX_YAW_JUMP = 0.35
"""rad. A larger step in heading, beyond what the robot could have turned, stops it: commands
would send it the wrong way. A smaller one widens its braking path."""
STEP_FLOOR = 0.02
"""m. Smaller steps in position are the noise of any odometry, and lie within HULL_SLACK."""
YAW_STEP_FLOOR = 0.02
"""rad. The same for the heading: over a braking path of 1 m, it comes to STEP_FLOOR."""
STEP_MEMORY = 60.0
"""s. A step that was believed may have been wrong, so it stays in the body for this long. By then
a localiser has either undone it or was right."""
SLIP = 0.1
"""No unit. Dead reckoning may be off by this part of the travel or turn that it reckons."""
MAX_DISAGREEMENT = 0.5
"""m. How far commands and odometry may part, beyond four position errors, before the robot stops.
It bounds the travel on stuck odometry, and lets a base that is slowed to half speed go on."""
MAX_UNANSWERED_TURN = 3.2
"""rad. A robot stops after half a turn that its odometry has not shown."""
MAX_HEADING_DRIFT = 0.8
"""rad. A heading may drift by SLIP of each turn until travel checks it, up to this much. With more
doubt, a robot beside a wall could not set off to find out."""
EVIDENCE_TRAVEL = 0.1
"""m. Odometry that moves this far as commanded, beyond its noise, is not stuck."""
EVIDENCE_TURN = 0.2
"""rad. A heading that turns this far, without a step, is not stuck."""
EVIDENCE_SHARE = 0.25
"""No unit. Odometry must show this part of the commanded travel to count as following it. A
monitor may slow a base, but odometry that only creeps is stuck."""
VEER_MEMORY = 0.8
"""No unit. The weight of the past, at each piece of evidence, in the angle between commanded and
measured travel. Five pieces average out most of the noise."""
SPEED_LAG = 1.5
"""Multiples of base_lag. A base that takes accelerations may be off its commanded velocity by this
long at max_accel. With more, its velocity is unknown, and it is left to its own brakes."""
COASTING = 5
"""Multiples of tau. After this long without a command, such a base has lost 99% of its speed."""
PROBE_SPEED = 0.05
"""m/s. A robot that needs evidence rocks at this speed, which is above most bases' dead band."""
FAST_PROBE_SPEED = 0.12
"""m/s. Every third pair of probes covers the same distance at this speed, for the other bases."""
PROBE_TIME = 0.8
"""s. Each way. That makes twice STEP_FLOOR of travel."""
PROBE_PAUSE = 1.0
"""s. Before each probe, so that the base is at rest when it begins."""
ECHO_PERIODS = 3
"""Periods. A collision monitor answers each command at once. One that last let the base move, and
is then silent for this long, is no longer heard."""
AT_ORIGIN = 0.05
"""m. Odometry that begins this near its frame's origin probably began counting there."""
SAME_SPOT = 0.1
"""m. A `start` this near such an origin says that the robot is meant to begin there."""
TF_WAIT = 3.0
"""s. TF gets this long to be discovered, before an unplaced frame is taken for the world's."""

# How a robot brakes

GRANT_GRACE = 0.25
"""Periods. A command or a grant may be this late without a brake between, so that jitter does not
make the robot stutter. A filter looks at the time this often."""
FAN_STEP = 0.5
"""rad. A braking path that may turn is drawn with a point at least this often, which overstates its
length by 3% at most."""
COURSE_PERIODS = 3
"""Periods. A granted course is followed for this long. An older one would outlast its conflict."""
STOPPED_SPEED = 1e-4
"""m/s. A braking robot is sent exactly zero below this, since its speed only decays."""
BACK_OUT_SPEED = 0.5
"""m/s. A robot that is moved against its planner goes no faster, since it may not see behind."""

# The network

GRANT_LIFETIME = 0.7
"""s. A grant may be used for this long after its report. No room depends on it. It bounds how
long a `stop_fleet` can go unheard, and is the longest round trip that still moves a robot."""
GRANT_PERIODS = 3
"""Periods. The least lifetime, so that a slow fleet's grants outlast their own round trip."""
SILENT_LIFETIMES = 1.5
"""Grant lifetimes. A robot unheard for longer is silent, and has used up its last grant."""
TAKEOVER_LIFETIMES = 2
"""Grant lifetimes. A robot turns to a younger coordinator after this much silence, by which time
a coordinator that hears nobody has stepped down."""
LEASE_AGILITY = 0.2
"""s. A room lets its robot change course at max_accel for this long, about a round trip on Wi-Fi,
before the next lease follows it."""
LEASE_SWERVE = 0.25
"""No unit. And it is wider by this part of the braking path, so that a turn may begin unchanged."""
SAME_FACE = 1e-9
"""m. Faces whose levels and normals agree to within this are the same but for rounding."""

# What the coordinator believes

LARGEST_REPORT = 1e15
"""SI units, summed over a report. Larger numbers, or NaN, would spoil the whole fleet's step."""
ROLL_CALL = 3.0
"""s. A new coordinator waits this long for listed robots, since discovery takes time."""
RESERVE_TIME = 0.5
"""s. The memory on disk reserves this much more travel than has been leased, so that it need be
written only about twice a second."""

# Movers

AT_REST = 1e-9
"""m/s. An ideal agent that is this slow is at rest but for rounding."""
TOUCH_SPEED = MOVING_SPEED
"""m/s. A real robot is no faster when a mover touches it. A base that lags never quite rests, and
less than this is noise to its odometry."""
CREEP_SPEED = 0.9 * TOUCH_SPEED
"""m/s. So a real robot may go this fast however near a mover is. The rest is for its base's
overshoot."""
LONGEST_STOP = 10
"""Multiples of tau. No robot takes longer to slow down to TOUCH_SPEED, so it is not told of a mover
that needs longer to get to it."""
MOVER_CLEARANCE = 0.03
"""m. Agents keep this far outside the distance at which a mover makes them brake, so that they
do not have to brake for ever beside one that stands."""
MOVER_TIMEOUT = 0.6
"""s. A mover last seen this long ago could be anywhere near, and holds the robots there."""
MOVER_PARKED_AFTER = 3.0
"""s. Then it is taken to stand where it was last seen, or it would hold them for good."""
