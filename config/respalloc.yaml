# The nodes' parameters, at their defaults. Copy this file and pass it as params_file:=FILE, or
# --params-file FILE. The robots and their world belong in the scenario or fleet file.

/**/filter:
  ros__parameters:
    odom_timeout: 0.6      # s of silent or frozen odometry before the robot stops
    nominal_timeout: 0.5   # s without cmd_vel_nominal before the robot stops
    max_jump: 0.1          # m by which odometry may jump, beyond position_error, before the robot stops
    use_tf: true           # place a robot that has no `origin` by TF, where tf2_ros is installed

/coordinator:
  ros__parameters:
    solver_deadline: 0.25  # share of a period, after which the closed form stands in
    memory: ""             # the file that keeps silent robots' places; empty for the usual one, or none
    wait_for_all: false    # move nobody until every robot in the fleet file has been seen
    use_tf: true

/viewer:
  ros__parameters:
    marker_rate: 10.0      # frames a second; halved above 30 robots

# This comes last, so that `-p NAME:=VALUE` overrides the blocks above too.
/**:
  ros__parameters:
    max_clock_skew: 0.5    # s by which odometry's stamps may differ from a node's clock
    tf_timeout: 2.0        # s after which a transform no longer places odometry
