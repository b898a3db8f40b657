# For safeguards.py. Each entry: a file in respalloc_core, a piece of it, what replaces that piece to
# switch the safeguard off, and pytest's -k for the tests that must then fail.

unheard leases stay held:
  - protocol/coordinator/holding.py
  - "slot > heard or (driving"
  - "False or (driving"
  - "however_late"

the lease in use stays held:
  - protocol/coordinator/holding.py
  - "(driving and slot == lease)"
  - "False"
  - "can_never_use"

old faces are kept:
  - protocol/coordinator/holding.py
  - "Room(*places[0][:2], faces)"
  - "places[0]"
  - "does_not_turn_the_plane"

both places after a jump:
  - protocol/coordinator/leases.py
  - "report.readiness == Readiness.LOST and"
  - "False and"
  - "both_places"

odometry without a filter:
  - protocol/coordinator/leases.py
  - "None if inside else room"
  - "None"
  - "without_its_filter"

a new filter inherits doubt:
  - protocol/coordinator/leases.py
  - "None if legacy == Doubt() else (slot + 1, legacy)"
  - "None"
  - "stays_large"

old rooms stay until it has:
  - protocol/coordinator/leases.py
  - "and report.recalled != member.recall[0]"
  - "and False"
  - "stays_large"

doubt outlasts everything:
  - protocol/coordinator/leases.py
  - "(member.watched or doubt.unsure)"
  - "member.watched"
  - "stays_large"

a killed filter's place is checked:
  - protocol/coordinator/leases.py
  - "(member.watched or doubt.unsure)"
  - "doubt.unsure"
  - "accepts_a_jump"

only ways apart:
  - protocol/coordinator/leases.py
  - "for ways in one_way.get(claim, ()):"
  - "for ways in ():"
  - "within_their_errors"

no way apart, no move:
  - protocol/coordinator/parting.py
  - "        return None\n"
  - "        return np.zeros((0, 3))\n"
  - "within_their_errors"

short leases near movers:
  - protocol/coordinator/near_movers.py
  - "max(float(soonest) - dt, 0.0)"
  - "math.inf"
  - "near_a_mover"

unsure movers hold those near:
  - protocol/coordinator/coordinator.py
  - "or self.movers.hold_reason(now, report)"
  - ""
  - "silent_mover"

the memory is written ahead:
  - protocol/coordinator/memory.py
  - "np.where(silent, np.inf, spare)"
  - "np.inf"
  - "dead_robot"

the memory is restored:
  - protocol/coordinator/memory.py
  - "if records.space == self._space else ()"
  - "if False else ()"
  - "dead_robot"

an unreadable memory holds:
  - protocol/coordinator/reign.py
  - "if self._memory is not None and not self._memory.is_readable:"
  - "if False:"
  - "unreadable"

no lease without the memory:
  - protocol/coordinator/coordinator.py
  - "grant.hold(result.hold_reason)"
  - "pass"
  - "cannot_be_written"

one writer at a time:
  - protocol/coordinator/store.py
  - "if self.read() != old:"
  - "if False:"
  - "read_it_last"

another's memory ends a reign:
  - protocol/coordinator/reign.py
  - "        self._take_news()\n        # While"
  - "        # While"
  - "slept_through or half_of"

a newer reign ends this one:
  - protocol/coordinator/reign.py
  - "if report.reign > self.newest:"
  - "if False:"
  - "slept_through"

so does an older coordinator:
  - protocol/coordinator/reign.py
  - "elif self.ruling and 0 <"
  - "elif False and 0 <"
  - "turns_to_an_older"

a sleeper steps down:
  - protocol/coordinator/reign.py
  - "if slept or deserted:"
  - "if deserted:"
  - "queued_up"

one who hears nobody steps down:
  - protocol/coordinator/reign.py
  - "if slept or deserted:"
  - "if slept:"
  - "cut_off_through"

the roll call:
  - protocol/coordinator/reign.py
  - "if early or (report"
  - "if False or (report"
  - "slept_through"

every known robot is accounted for:
  - protocol/coordinator/reign.py
  - "return not member.required or member.accounted"
  - "return True"
  - "without_a_memory"

filters pass the roster on:
  - protocol/coordinator/coordinator.py
  - "self.roster[name].required = True"
  - "pass"
  - "without_a_memory"

old reports are dropped:
  - protocol/coordinator/coordinator.py
  - "(last is None or (report.heard, report.stamp) > (last.heard, last.stamp))"
  - "True"
  - "old_report"

ideal robots grow when unseen:
  - protocol/coordinator/slots.py
  - "= result.slot, reach"
  - "= result.slot, 0.0"
  - "last_move"

and their neighbours brake:
  - protocol/coordinator/slots.py
  - "if states.growth.any():"
  - "if False:"
  - "last_move"

rooms are cut clear of held ones:
  - stages/partition.py
  - "if room != mine or"
  - "if room != mine or claim_of[other] < 0 or"
  - "overlap_nothing"

and of obstacles:
  - stages/partition.py
  - "while left:"
  - "while left < 0:"
  - "overlap_nothing"

a room is taken only from inside:
  - protocol/robot/lease.py
  - "if self._is_inside(hull, faces):"
  - "if True:"
  - "sure_to_be_inside"

leases end:
  - protocol/robot/lease.py
  - "grant.answers + self._lifetime"
  - "math.inf"
  - "never_hears"

a room that was left is void:
  - protocol/robot/lease.py
  - "- level < -furthest:"
  - "- level < -math.inf:"
  - "pushed_out"

a new coordinator voids the lease:
  - protocol/robot/free_pilot.py
  - "if term != self.link.term:"
  - "if False:"
  - "changes_coordinator"

the last filter's leases are not used:
  - protocol/robot/free_pilot.py
  - "if grant.answers < self.beat.first:"
  - "if False:"
  - "meant_for_the_last"

a standby notes who drives:
  - protocol/coordinator/coordinator.py
  - "and report.lease > 0"
  - "and False"
  - "standby_waits"

late and repeated grants are dropped:
  - protocol/robot/link.py
  - "or grant.slot <= self.heard"
  - ""
  - "foreign_grants"

position_error is in the hull:
  - protocol/robot/free_pilot.py
  - "self.agent.radius + self._error + fleet.slack"
  - "self.agent.radius + fleet.slack"
  - "never_stop_for_a_correction or own_error"

the spread is in the hull:
  - protocol/robot/hull.py
  - ", self.body + estimator.spread\n"
  - ", self.body\n"
  - "sideways_jump"

the reckoned place is in the hull:
  - protocol/robot/hull.py
  - "np.concatenate([hull, hull + np.array((x, y, z))])"
  - "hull"
  - "sticks"

and must stay in the room:
  - protocol/robot/hull.py
  - "estimator.position, estimator.reckoned\n"
  - "estimator.position, estimator.position\n"
  - "short_of_a_wall"

commands may be missed:
  - protocol/robot/hull.py
  - "points += [older for _, older in trail]"
  - "pass"
  - "misses_its_braking"

a base lags:
  - protocol/robot/twist_drive.py
  - "scale(v, self.lag + math.dist(v, self.linear) / twice)"
  - "ZERO"
  - "as_much_as_is_declared"

a turning base runs on a curve:
  - protocol/robot/twist_drive.py
  - "turn = self._chord * turn_rate"
  - "turn = 0 * turn_rate"
  - "turning_base or beside_a_wall"

that curve must fit:
  - protocol/robot/helm.py
  - "min(kept, self._fitting(limits.normal, limits.space, trial))"
  - "kept"
  - "beside_a_wall"

so must an acceleration:
  - protocol/robot/helm.py
  - "if self._fitting(limits.normal, limits.space, command) == 1 else None"
  - ""
  - "reversed_velocity"

a late command is slower:
  - protocol/robot/twist_drive.py
  - "if late <= 0 or not speed:"
  - "if True:"
  - "put_off"

an unsure heading widens the path:
  - protocol/robot/estimator.py
  - "min(angles) - either_way, max(angles) + either_way"
  - "-either_way, either_way"
  - "turns_on_frozen"

so does a step in heading:
  - protocol/robot/estimator.py
  - "max(turn_step, self._reckoning.heading_error)"
  - "self._reckoning.heading_error"
  - "heading_alone"

so does travel at an angle:
  - protocol/robot/reckoning.py
  - "self.veer + min("
  - "min("
  - "drifts_off"

so does a turn that travel has not checked:
  - protocol/robot/reckoning.py
  - "SLIP * abs(self._unchecked_turn)"
  - "0.0"
  - "slips_in_a_turn"

a kept acceleration obeys max_speed:
  - protocol/robot/free_pilot.py
  - "self._helm.within_max_speed(self._box(velocity), velocity)"
  - "self._box(velocity)"
  - "would_overspeed"

a bent path may be stuck anywhere:
  - protocol/robot/reckoning.py
  - "norm(aside) - math.sqrt(max(path**2 - chord, 0.0))"
  - "norm(aside)"
  - "after_a_bend"

dead reckoning slips:
  - protocol/robot/estimator.py
  - "(SLIP + turn_step)"
  - "turn_step"
  - "slips"

a step stays in the body:
  - protocol/robot/estimator.py
  - "astray + self._step.at(now)"
  - "astray"
  - "sideways_jump"

a jump stops the robot:
  - protocol/robot/estimator.py
  - "if step.beyond > self._noise + self._tolerances.max_jump:"
  - "if False:"
  - "sideways_jump"

so does a jump in heading:
  - protocol/robot/estimator.py
  - "elif step.turn_beyond > MAX_YAW_JUMP:"
  - "elif False:"
  - "heading_alone"

travel on stuck odometry is bounded:
  - protocol/robot/estimator.py
  - "self.disagreement > MAX_DISAGREEMENT + 2 * self._noise or"
  - "False or"
  - "sticks"

and so is turning:
  - protocol/robot/estimator.py
  - "> MAX_UNANSWERED_TURN"
  - "> math.inf"
  - "spin_for_ever"

silent odometry stops the robot:
  - protocol/robot/estimator.py
  - "if not 0 <= now - self._alive_at <= self._tolerances.odom_timeout:"
  - "if False:"
  - "claims_a_speed"

so does a speed with no travel:
  - protocol/robot/estimator.py
  - "if owed <= noise:"
  - "if True:"
  - "claims_a_speed"

so does too much speed:
  - protocol/robot/estimator.py
  - "self._speeding_at = now"
  - "pass"
  - "claims_a_speed"

so does a skewed stamp:
  - protocol/robot/estimator.py
  - "if abs(age) > self._tolerances.max_clock_skew:"
  - "if False:"
  - "far_from_the_clock"

so does an old transform:
  - protocol/odometry.py
  - "if stamp and abs"
  - "if False and abs"
  - "transform"

an unknown speed is not braked from:
  - protocol/robot/free_pilot.py
  - "(self._drive.knows_velocity and not unsure)"
  - "not unsure"
  - "kept_going"

nor is an inherited one:
  - protocol/robot/free_pilot.py
  - "unsure = new or "
  - "unsure = "
  - "kept_going"

evidence reaches back to its start:
  - protocol/robot/reckoning.py
  - "self.anchor, self._turn_mark = mark, fix"
  - "self.anchor, self._turn_mark = fix, fix"
  - "no_evidence"

noise is no evidence:
  - protocol/robot/reckoning.py
  - "noise + (STEP_FLOOR if probing else EVIDENCE_TRAVEL)"
  - "(STEP_FLOOR if probing else EVIDENCE_TRAVEL)"
  - "sticks"

nor is a velocity that never fell short:
  - protocol/robot/reckoning.py
  - "self._from_rest and was_held and"
  - "self._from_rest and"
  - "sticks"

nor one that was not seen:
  - protocol/robot/reckoning.py
  - "shift(self.claimed, 1.0, commanded)"
  - "self.claimed"
  - "gap_in_stuck"

probes go nowhere:
  - protocol/robot/probe.py
  - "-self._aim if self.begins else self._aim"
  - "9.0"
  - "sticks"

only boxes behind a plane are left out:
  - world/solids.py
  - "reach <= level + _FLUSH"
  - "reach <= level + 0.05"
  - "has_no_row or no_part_of_a_box"

# These keep the traffic layer's order free of deadlock.

a robot waits for earlier moves:
  - traffic/follow.py
  - "if state.progress[owner] < rows.row[other + 1, ALONG]:"
  - "if state.progress[owner] < 0:"
  - "under_any_delays"

a stretch that is begun keeps its order:
  - traffic/plan/order.py
  - "(first < rows.first[one] + rows.firm[one]) |"
  - "False |"
  - "keeps_its_turn"

what precedes a firm move is firm:
  - traffic/plan/retime.py
  - "    _close(table.rows, sequence)"
  - "    pass"
  - "is_firm_too"

routes end short of a new body:
  - traffic/plan/retime.py
  - "last[robot], cut[robot] = k, True"
  - "last[robot] = k"
  - "put_down"

wrong odometry ends a test drive:
  - doctor/drive.py
  - "self.abort(self._astray(seen, travel, now))"
  - "None"
  - "gives_no_figures"

silent odometry ends a test drive:
  - doctor/drive.py
  - "now - self._heard_at > DEFAULT_TOLERANCES.odom_timeout"
  - "False"
  - "gives_no_figures"

frozen odometry is no time-out:
  - doctor/measures.py
  - "not drive.showed_the_nudge()"
  - "False"
  - "gives_no_figures"

no test drive at a wall:
  - doctor/clearance.py
  - "distance < min(self._radius, first + along / 2)"
  - "False"
  - "a_drive_is_refused"

no test drive at a robot:
  - doctor/clearance.py
  - "body != name and lane.holds(body, place)"
  - "False"
  - "a_drive_is_refused"

no test drive against a rival:
  - doctor/clearance.py
  - "return sorted(set(names))"
  - "return []"
  - "a_drive_is_refused"

an echo counts only from a monitor:
  - protocol/robot/monitored_drive.py
  - "if not self.wired:"
  - "if False:"
  - "whatever_the_echo"

a foreign command is no echo:
  - protocol/robot/monitored_drive.py
  - "self._foreign_at = now"
  - "pass"
  - "whatever_the_echo"

a lost echo is no hold:
  - protocol/robot/monitored_drive.py
  - "(self._echo != _REST or self._repeats)"
  - "self._echo != _REST"
  - "silence_is_no_hold"

a monitor may let go at any moment:
  - protocol/robot/monitored_drive.py
  - "if dot(released, self.linear) <= 0:"
  - "if True:"
  - "let_go_unheard"

walls only slow a planner's robot:
  - protocol/robot/takeover.py
  - "self.steering == Steering.KEEP or not self._agent.swerve"
  - "not self._agent.swerve"
  - "sent_at_a_wall"

no swerve keeps to the curve:
  - protocol/robot/takeover.py
  - "self.steering == Steering.KEEP or not self._agent.swerve"
  - "self.steering == Steering.KEEP"
  - "without_swerve"

a planner takes over from a swerve:
  - protocol/robot/takeover.py
  - "if self._goes_on(twist, self._start, center, yaw):"
  - "if True:"
  - "takes_over_in_the_middle"

a swerve is no faster than the planner:
  - protocol/robot/takeover.py
  - "return Leg(cruise, gear)"
  - "return Leg(agent.max_speed, gear)"
  - "no_faster_than_the_planner"

slowing meets the rows:
  - protocol/robot/pilot.py
  - "return nominal if part == 1 else"
  - "return nominal if True else"
  - "an_ideal_robot_that_only_slows"

backing out is bounded:
  - protocol/coordinator/leading.py
  - "back_out=report.back_out"
  - "back_out=99.0"
  - "no_robot_backs_further"

inputs are held back for movers:
  - stages/among_movers.py
  - "if len(movers.radius) and self._dodging and"
  - "if False and"
  - "library_takes_movers"

the period before a full stop is checked:
  - stages/full_stop.py
  - "if norm(heading) > AT_REST:"
  - "if False:"
  - "no_path_of_a_mover"

the full stop itself is checked:
  - stages/full_stop.py
  - "if lasting and not"
  - "if False and not"
  - "no_path_of_a_mover"

movers bring hard stops:
  - scenario/sizing.py
  - "hard_stops or stops_for_movers(scenario)"
  - "hard_stops"
  - "leader_stops_for_a_person"

an old sighting of a mover leaves it more reach:
  - protocol/coordinator/mover_watch.py
  - "age if silence <= MOVER_PARKED_AFTER else 0.0"
  - "0.0"
  - "when_a_person_gets_to_it"

ideal robots hold themselves back for movers:
  - protocol/robot/stepped_pilot.py
  - "if len(grant.movers):"
  - "if False:"
  - "not_closing_in"

real robots hold themselves back for movers:
  - protocol/robot/free_pilot.py
  - "self._wary.held_back(applied, velocity, self._helm.brake)"
  - "applied"
  - "all_but_stopped"

a late grant's movers have more reach:
  - protocol/robot/wary.py
  - " - top * age"
  - ""
  - "however_its_grants_fare"

a stop for a mover allows for the time-out:
  - protocol/robot/wary.py
  - "bool(scenario.mover_failsafe)"
  - "False"
  - "with_mover_failsafe"

no fast probes beside a mover:
  - protocol/robot/free_pilot.py
  - " and self._wary.allows(speed)"
  - ""
  - "probes_slowly_beside_a_person"

only faces out of reach are left out:
  - protocol/robot/twist_drive.py
  - "(norm(velocity) + gained)"
  - "gained"
  - "out_of_reach"

only rooms that are clear get no face:
  - stages/partition.py
  - "if highest + distance <"
  - "if highest - distance <"
  - "overlap_nothing"

a single row's answer is checked:
  - stages/local_qp.py
  - " or max(missing) > ROW_TOLERANCE"
  - ""
  - "nearest_input"
