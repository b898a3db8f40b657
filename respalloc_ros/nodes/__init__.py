"""The five nodes, each with a `start` function, and their parts."""
