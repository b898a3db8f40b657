"""The roadmap on which robots are routed together, built from the clearance of a 2D world."""
