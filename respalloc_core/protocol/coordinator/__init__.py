"""The coordinator's side of the protocol. Start reading at `coordinator.py`."""
