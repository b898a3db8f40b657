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
"""s. How far a base is taken to lag behind its command. A longer lag of the plant replaces it
in the margin and the braking time only."""
ACCEL_PERIODS = 2
"""Periods. A base that takes accelerations must brake by itself after this many without a
command, since a held acceleration runs away."""
ACCEL_SETTLE_TIME = 3 * BASE_LAG
"""s. Such a base is given this long to reach a planner's velocity. Sooner, it would oscillate."""
ACCEL_STOP_TIME = 4 * BASE_LAG
"""s. And this long to stop, which damps its lag critically. Sooner, it would overshoot."""
LEAST_MARGIN = 0.05
"""m. The part of the default margin that covers small errors at any speed."""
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
    """m. A step in position is a fault if it is this much more than lag and dead reckoning explain.
    The margin must hold smaller ones."""


DEFAULT_TOLERANCES = Tolerances()

# What a robot believes of its odometry

QUATERNION_TOLERANCE = 0.1
"""No unit. A quaternion whose length is further from 1 was never filled in, and is no rotation."""
LARGEST_ODOMETRY = 1e8
"""SI units, summed over a message. It is more than UTM coordinates give, so it is corrupt."""
STILL_SPEED = 0.01
"""m/s plus rad/s. Below this a pose may repeat exactly without being frozen."""
MOVING_SPEED = 5 * STILL_SPEED
"""m/s. A speed, or an error in one, above this is more than noise and must be reckoned with."""
MAX_FROZEN_TRAVEL = 1.0
"""m. How far a robot is driven while its odometry claims rest. That lets a base that was held
back start again, and bounds the travel of one whose encoders have died."""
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
JUMP_WINDOW = 1.0
"""s. The longest gap in odometry that widens what counts as a jump. At the default odom_timeout
the robot has been told to stop by then."""
JUMP_LAG = 2 * BASE_LAG
"""s. Travel and turning over this long are no jump, since two readings each lag the commands."""
JUMP_FROZEN_SHARE = 0.5
"""No unit. This part of the travel on frozen odometry is no jump either, since dead reckoning
errs in proportion to the distance."""
MAX_YAW_JUMP = 0.5
"""rad. A larger step in heading, beyond what the robot could have turned, is a fault: twists
would send it the wrong way."""
FRESH_SPEED_AGE = 0.2
"""s. A measured speed this recent is compared with the commanded one. An older one is stale."""
SPEED_LAG = 4 * BASE_LAG
"""s. A base may be faster than commanded by this long at max_accel, as a lagging one is while it
slows down. More lengthens its braking path, and goes into the spread."""
BLIND_BRAKING_TIME = 3.0
"""s. Without odometry, an error in speed adds up for this long. Most robots have stopped by
then, and a blind robot's body must not grow for ever."""
LONGEST_ERROR_STEP = 1.0
"""s. One gap between a filter's steps adds at most this much of that, since a base times out
sooner at the default command_timeout."""
AT_ORIGIN = 0.05
"""m. Odometry that begins this near its frame's origin probably began counting there."""
SAME_SPOT = 0.1
"""m. A `start` this near such an origin says that the robot is meant to begin there."""
TF_WAIT = 3.0
"""s. TF gets this long to be discovered, before an unplaced frame is taken for the world's."""

# How a robot brakes

GRANT_GRACE = 0.25
"""Periods. A grant may follow the last one this late without a brake between, so that jitter does
not make the robot stutter. A filter looks at the time this often."""
COAST_SLOTS = 3
"""Slots. Up to this many without a grant are bridged by coasting, as a lost message needs no
hard stop."""
NEGLIGIBLE_BRAKING = 0.05
"""m/s^2. Below this, braking without odometry gains nothing over the base's own brakes."""
STOPPED_SPEED = 1e-4
"""m/s. A braking robot is sent exactly zero below this, since its speed only decays."""

# The network

GRANT_LIFETIME = 0.4
"""s. A grant may be used for this long after its report. It bounds how long a `stop_fleet` or a
mover can go unheard, and is the longest round trip that still moves a robot."""
GRANT_PERIODS = 3
"""Periods. The least lifetime, so that a slow fleet's grants outlast their own round trip."""
SILENT_LIFETIMES = 2
"""Grant lifetimes. A robot unheard for longer is silent, and has used up its last grant."""
TAKEOVER_LIFETIMES = 3
"""Grant lifetimes. A robot turns to a younger coordinator after this much silence, which is long
enough not to be a few lost messages."""
RESUME_LIFETIMES = 4
"""Grant lifetimes. After `resume_fleet`, any reported place is believed for this long, so that
every robot can hear of it and answer."""

# What the coordinator believes

LARGEST_REPORT = 1e15
"""SI units, summed over a report. Larger numbers, or NaN, would spoil the whole fleet's step."""
ROLL_CALL = 3.0
"""s. A new coordinator waits this long for listed robots, since discovery takes time."""
MAX_LEAP = 0.5
"""m. A robot that reports itself this far from where it could be holds the fleet. It catches the
jumps that a restarted filter cannot see."""
MAX_STRAY = 1.0
"""m. A robot without a filter that is seen this far off its braking path is being driven by
something else, and holds the fleet."""
SLIGHT_SPREAD = 0.02
"""m. Up to this spread a robot counts as sure of its place, and its planes may turn freely."""

# Movers

MOVER_CLEARANCE = 0.03
"""m. Agents keep this far outside the distance at which a mover makes them brake, so that they
do not have to brake for ever beside one that stands."""
MOVER_TIMEOUT = 0.6
"""s. A mover last seen this long ago could be anywhere near, and holds the fleet."""
MOVER_PARKED_AFTER = 3.0
"""s. Then it is taken to stand where it was last seen, or it would hold the fleet for good."""
