# Two multicopters that take velocities through MAVROS. See docs/deployment.md.
axes: 3
rate: 20
max_speed: 1.0     # per axis, m/s
max_accel: 2.0
position_error: 0.3   # m by which each position may be wrong
margin: 0.4
command_timeout: 1.0
bounds: {min: [-10, -10, -1], max: [10, 10, 6]}
agents:
  - &copter
    name: uav1
    model: holonomic
    radius: 0.5              # with room for the downwash
    command: twist_stamped
    command_frame: world     # MAVROS takes velocities in its local east-north-up frame
    driver: planner
    origin: {position: [0, 0, 0]}   # where that frame began
    topics:
      odom: mavros/local_position/odom
      cmd_vel: mavros/setpoint_velocity/cmd_vel
  - <<: *copter
    name: uav2
    origin: {position: [4, 0, 0]}
