"""The kinds of robot, one a file."""
