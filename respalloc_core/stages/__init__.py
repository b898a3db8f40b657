"""The parts of one control step that every barrier shares. `pipeline.py` puts them in order."""
