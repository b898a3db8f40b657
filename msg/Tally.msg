# A coordinator's running totals, sent once a slot.

uint64 coordinator
# The slot's time, in s.
float64 stamp
# How many robots got HOLD or GO in this slot.
uint64 answered
# The time of the four stages in this slot; NaN if they did not run.
float64 step_ms

# Since this coordinator started.
float64 deviation_cost
uint64 solver_failures
uint64 missed_deadlines
uint64 unserved_pairs
# The sums of `periods` and `periods_on_time` in real robots' reports.
uint64 periods
uint64 periods_on_time
