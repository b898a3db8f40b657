"""Which processes make a fleet, and the two ways to start them."""
