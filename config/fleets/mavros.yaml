# Two multicopters that take velocities through MAVROS. See docs/deployment.md.
# The limits suit ArduCopter 4 in GUIDED mode with its stock parameters, and so PX4 too.
# A setpoint cancels ArduCopter's take-off, so start a filter once its copter hovers.
axes: 3
rate: 20
max_speed: 1.0     # per axis, m/s
max_accel: 1.0     # m/s^2. ArduCopter brakes a climb or a descent by WPNAV_ACCEL_Z, 100 cm/s^2.
base_lag: 0.3      # s. A guess, since a copter must tilt to brake. `respalloc doctor` measures it.
position_error: 0.3   # m by which each position may be wrong
# ArduCopter flies on for GUID_TIMEOUT, 3 s, and PX4 for COM_OF_LOSS_T, 1 s. Lower that parameter
# first and then this, and the copters pass closer. On PX4, set COM_OBL_RC_ACT to Hold.
command_timeout: 3.0
bounds: {min: [-10, -10, -1], max: [10, 10, 6]}
agents:
  - &copter
    name: uav1
    model: holonomic
    radius: 0.5              # with room for the downwash
    command: twist_stamped
    command_frame: world     # MAVROS takes velocities in its local east-north-up frame
    driver: planner
    origin: {position: [0, 0, 0]}   # where that frame began: the autopilot's EKF origin
    topics:
      odom: mavros/local_position/odom   # ArduCopter sends it once asked: mavros/set_stream_rate
      cmd_vel: mavros/setpoint_velocity/cmd_vel
  - <<: *copter
    name: uav2
    origin: {position: [4, 0, 0]}
