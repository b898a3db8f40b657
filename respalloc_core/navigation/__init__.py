"""Routes round static obstacles, for the built-in goal controller."""

from respalloc_core.navigation.routes import Route, Router, Routes

__all__ = ["Route", "Router", "Routes"]
