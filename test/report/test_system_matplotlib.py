"""A system's matplotlib hides the 3D toolkit of the one from PyPI. That must cause no warning."""

import subprocess
import sys

import pytest


@pytest.mark.parametrize("module", ["report.animation", "bench.output"])
def test_drawing_is_quiet_without_the_3d_toolkit(module):
    code = f"import sys; sys.modules['mpl_toolkits'] = None; import respalloc_core.{module}"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "Axes3D" not in done.stderr
