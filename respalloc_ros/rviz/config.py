"""An RViz config with its camera and its grid on one scenario."""

from __future__ import annotations

import copy
import math

import numpy as np
import yaml

from respalloc_core.arrays import Floats
from respalloc_core.runs.markers import GRID_TOPICS
from respalloc_core.scenario.definition import Scenario
from respalloc_ros.rviz.camera import frame

MOST_CELLS = 40


def framed(config: str, scenario: Scenario, seen: Floats | None = None) -> str:
    """The text of config/swarm.rviz, for a scenario whose robots may have been `seen`."""
    camera = frame(scenario, seen)
    document = yaml.safe_load(config)
    manager = document["Visualization Manager"]
    manager["Global Options"]["Fixed Frame"] = scenario.frame
    view = manager["Views"]["Current"]
    # The same view, but it turns about, and zooms to, a point at the height of the robots.
    further = (camera.focus[2] - (camera.low[2] + camera.high[2]) / 2) / math.sin(camera.pitch)
    view["Focal Point"] = _vector(camera.focus - further * camera.axes[2])
    view.update(Distance=camera.distance + float(further), Yaw=camera.yaw, Pitch=camera.pitch)
    view["Near Clip Distance"] = camera.distance / 500  # Nearer, and flat markers flicker.
    # Zero in RViz's Views panel leaves the scenario; this saved view comes back to it.
    manager["Views"]["Saved"] = [copy.deepcopy(view) | {"Name": "Scenario"}]
    absent = [topic for key, topic in GRID_TOPICS.items() if getattr(scenario, key) is None]
    for display in manager["Displays"]:
        if display["Class"] == "rviz_default_plugins/Grid":
            display.update(_grid(camera.low[:2], camera.high[:2]))
        elif display.get("Topic", {}).get("Value") in absent:  # It would warn for ever.
            display.update(Enabled=False, Value=False)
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
    return dict(zip("XYZ", (point.round(6) + 0.0).tolist(), strict=True))
