version: 1
axes: 2
safety_radius: 0.3
max_speed: 5.0
max_accel: 5.0
rate: 10.0
duration: 60.0
goal_tolerance: 0.1
nominal: {kp: 1.0, kd: 2.0}
bounds: {min: [-8.0, -8.0], max: [8.0, 8.0]}
command_timeout: 0.5
frame: map
plant: {lag: 0.0, noise: 0.0, seed: 0}
method: {barrier: braking, allocation: milp, qp: exact, hocbf: {gains: [5.0, 2.0], offset: derived, input_limits: true, estimate: zero}}
agents:
- {name: a, start: [-1.0, 0.0], goal: [1.0, 0.0]}
- {name: Robot 2, start: [1.0, 0.0], goal: [-1.0, 0.0], radius: 0.2}
obstacles:
- {type: box, center: [0.0, 2.0], size: [1.0, 0.5]}
movers:
- {name: walker, radius: 0.25, max_speed: 2.5, track: [[0.0, -2.0, -6.0], [4.0, 2.0, -6.0]]}
