"""The robot's side of the protocol. Start reading at `pilot.py`."""
