"""The safety conditions, one a file. `method.py` registers them."""
