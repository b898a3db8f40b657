"""Where robots go: routes to their goals, and whether a mission can succeed at all."""
