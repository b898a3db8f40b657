"""Routes for a whole fleet, and who passes each shared place first. Start at `planner.py`."""
