version: 1
axes: 2
safety_radius: 0.32
max_speed: 1.0
max_accel: 2.0
rate: 10.0
duration: 40.0
goal_tolerance: 0.15
nominal: {kp: 4.0, kd: 4.0}
bounds: {min: [-6.0, -6.0], max: [6.0, 6.0]}
margin: 0.2
hard_stops: true
command_timeout: 0.4
frame: lab
plant: {lag: 0.05, noise: 0.001, seed: 3}
method: {barrier: braking, allocation: joint, solver: scip, qp: osqp, max_pairs: 4, hocbf: {gains: [4.0, 3.0], offset: printed, neighbour_radius: 2.0, input_limits: false, estimate: last}}
agents:
- {name: drone, start: [-1.0, 0.0], goal: [1.0, 0.0], priority: 2.0}
- {name: Cart 2, start: [1.0, 0.1], goal: [-1.0, 0.1], model: holonomic, nominal_command: twist_stamped, driver: goal, origin: {position: [1.0, 0.0], yaw: 0.5}, twist_frame: world, command_frame: world, hold_still: true}
- {name: '007', start: [-1.0, 2.0], goal: [0.5, 2.0], radius: 0.2, max_speed: 0.6, max_accel: 1.5, model: unicycle, command: twist_stamped, heading: 0.3, max_turn_rate: 1.5, look_ahead: 0.08, topics: {odom: odometry/filtered, goal_pose: target, cmd_vel_nominal: planned, cmd_accel: unused, cmd_vel: base/cmd_vel, tf: tf}}
obstacles:
- {type: box, center: [0.0, -3.0], size: [1.0, 0.5]}
- {type: sphere, center: [3.0, 3.0], radius: 0.3}
movers:
- {name: walker, radius: 0.3, max_speed: 2.0, track: [[0.0, -2.0, -5.0], [4.0, 2.0, -5.0]]}
- {name: forklift, radius: 0.25, max_speed: 2.5, topic: /forklift/odom, twist_frame: world}
