"""The compiler's decorators, and the geometry that compiled loops share."""
