"""Occupancy grids: their cells, their images, and the boxes that cover them."""
