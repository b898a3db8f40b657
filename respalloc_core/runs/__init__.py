"""Recorded runs: in memory, as a folder and as a bag."""
