"""Runs made visible: an HTML page, a PNG of the plots and a GIF of the replay."""
