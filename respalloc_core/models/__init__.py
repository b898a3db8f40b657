"""The kinds of robot, one a file. `registry.py` registers them."""
