"""The method over an unreliable network, without ROS. See docs/protocol.md.

Each robot's `Pilot` reports where it will stop. Once a slot, the `Coordinator` answers with a
grant of room to move in. A robot does anything other than brake only within a grant.

Time comes in as an argument and messages go out through callbacks, so the nodes and the fault
simulator run the same code. The two sides, `robot/` and `coordinator/`, know each other only
through `messages.py`.
"""
