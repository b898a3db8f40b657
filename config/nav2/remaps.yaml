# Every velocity that Nav2 makes goes through its smoother and on to the filter. See docs/nav2.md.
# Each rule is NODE:TOPIC, then its new name. A rule for a node that you do not run does nothing.
controller_server:cmd_vel: cmd_vel_nav
behavior_server:cmd_vel: cmd_vel_nav
docking_server:cmd_vel: cmd_vel_nav
following_server:cmd_vel: cmd_vel_nav
velocity_smoother:cmd_vel: cmd_vel_nav
velocity_smoother:cmd_vel_smoothed: cmd_vel_nominal
