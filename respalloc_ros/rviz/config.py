"""An RViz config with its camera and its grid on one scenario."""

from __future__ import annotations

import math

import numpy as np
import yaml

from respalloc_core.arrays import Floats
from respalloc_ros.rviz.camera import Camera

MOST_CELLS = 40


def framed(config: str, camera: Camera, world_frame: str) -> str:
    """The text of config/swarm.rviz, with that view and fixed frame."""
    document = yaml.safe_load(config)
    manager = document["Visualization Manager"]
    manager["Global Options"]["Fixed Frame"] = world_frame
    view = manager["Views"]["Current"]
    view["Focal Point"] = _vector(camera.focus)
    view.update(Distance=camera.distance, Yaw=camera.yaw, Pitch=camera.pitch)
    # Zero in RViz's Views panel leaves the scenario; this saved view comes back to it.
    manager["Views"]["Saved"] = [{**view, "Name": "Scenario", "Focal Point": _vector(camera.focus)}]
    for display in manager["Displays"]:
        if display["Class"] == "rviz_default_plugins/Grid":
            display.update(_grid(camera.low[:2], camera.high[:2]))
    return yaml.safe_dump(document, sort_keys=False)


def _grid(low: Floats, high: Floats) -> dict[str, object]:
    """A square on the floor that covers the box. Its lines lie on round coordinates."""
    least = float((high - low).max()) / MOST_CELLS
    decade = 10.0 ** math.floor(math.log10(least))
    cell = next(step * decade for step in (1, 2, 5, 10) if step * decade >= least)
    cell = 1.0 if 0.1 < cell < 1 else cell
    middle = np.round((low + high) / 2 / cell) * cell
    half = math.ceil(float(np.maximum(high - middle, middle - low).max()) / cell)
    return {
        "Cell Size": cell,
        "Plane Cell Count": 2 * half,
        "Offset": _vector(np.append(middle, 0)),
    }


def _vector(point: Floats) -> dict[str, float]:
    return dict(zip("XYZ", point.tolist(), strict=True))
