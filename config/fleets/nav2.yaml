# Two differential-drive robots under Nav2. See docs/deployment.md.
rate: 20
max_speed: 0.3     # forward, m/s. No lower than the planner's own limit.
max_accel: 1.5     # m/s^2. No higher than the base can do.
command_timeout: 0.5   # s after which the base, or its watchdog, stops it
position_error: 0.15   # m by which localisation may be wrong. AMCL can be worse in a large hall
map: {topic: /tb1/map}   # Nav2's map. Or its file, as in `map: lab.yaml`
agents:
  - &robot
    name: tb1
    model: unicycle
    radius: 0.18
    max_turn_rate: 1.8
    command: twist           # as Nav2 has it: twist up to Jazzy, twist_stamped from Kilted
    driver: planner          # goal_pose belongs to Nav2
    hold_still: true         # a parked or docked robot is never moved aside
    topics:
      tf: tf                       # Nav2 localises the robot on /tb1/tf
      cmd_vel: cmd_vel_filtered    # to the collision monitor,
      cmd_vel_base: cmd_vel        # which commands the base
  - <<: *robot
    name: tb2
