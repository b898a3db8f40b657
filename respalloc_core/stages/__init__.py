"""One control step: pairs -> rows -> allocate -> filter. Start reading at `step.py`.

The loops are compiled by Numba, so a robot's filter process imports nothing from here.
"""
