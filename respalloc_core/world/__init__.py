"""What robots must keep clear of: obstacles, bounds and movers, and the free space between them."""
