# What respalloc changes in your Nav2 parameters on Lyrical. See docs/nav2.md.
# Commands are TwistStamped, unless your file clears enable_stamped_cmd_vel.

collision_monitor:
  ros__parameters:
    cmd_vel_in_topic: cmd_vel_filtered   # after the filter, so it checks what the base is sent
    cmd_vel_out_topic: cmd_vel
    stop_pub_timeout: 4000000000.0       # s: never fall silent while the robot stands
    base_shift_correction: false         # do not delay each command to wait for TF

controller_server:
  ros__parameters:
    failure_tolerance: 10.0              # s for a robot to go by; then its stale marks are cleared
    progress_checker:
      movement_time_allowance: 120.0     # s for which the robot may wait its turn

# Plan on the map alone, so that a robot in a door does not close it.
global_costmap:
  global_costmap:
    ros__parameters:
      obstacle_layer:
        enabled: false
      voxel_layer:
        enabled: false
