"""Traffic on given paths: robots that their own planners drive. Start at `marshal.py`."""
