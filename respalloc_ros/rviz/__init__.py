"""RViz: its camera, its window, and what the viewer shows of a live fleet."""
