"""Runs made visible: an HTML page, a PNG of the plots and a GIF of the replay."""

import warnings

# Ubuntu's matplotlib hides the 3D toolkit of the one from PyPI, which warns when it is imported.
# No picture here uses that toolkit.
warnings.filterwarnings("ignore", "Unable to import Axes3D", module=r"matplotlib\.projections")
