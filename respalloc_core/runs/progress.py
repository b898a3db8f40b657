"""One line on standard error that shows how a run is going."""

from __future__ import annotations

import contextlib
import sys
from typing import TYPE_CHECKING

from tqdm import tqdm

from respalloc_core.runs.goals import FAILED

if TYPE_CHECKING:
    from respalloc_core.runs.recorder import Recorder


class ProgressLine:
    """A bar of the agents at their goals. Off a terminal, a plain line every 5 s of the run."""

    def __init__(self, agents: int) -> None:
        form = "{n}/{total} at their goals |{bar:24}| {desc}"
        self._bar = tqdm(total=agents, bar_format=form, leave=False, disable=None, miniters=0)
        self._next_line = 5.0

    def show(self, recorder: Recorder) -> None:
        if self._bar.disable and recorder.time < self._next_line:
            return
        goals, aimed = recorder.goals, recorder.goals.aimed
        there = int((goals.at_goal & aimed).sum())
        state = f"{recorder.time:.1f} s, {recorder.contacts.count} contacts"
        others = {
            "idle": int((~aimed).sum()),
            "stalled": len(recorder.stalls.found),
            "failed": list(goals.trips.values()).count(FAILED),
        }
        state += "".join(f", {count} {what}" for what, count in others.items() if count)
        if self._bar.disable:
            self._next_line += 5.0
            say(f"{there}/{len(recorder.at_goal)} at their goals, {state}")
        else:
            self._bar.set_description_str(state, refresh=False)
            self._bar.update(there - self._bar.n)

    def close(self) -> None:
        self._bar.close()


def warn(message: str) -> None:
    """Print a warning without tearing the bar."""
    say(f"warning: {message}")


def say(line: str) -> None:
    """Print to standard error. A closed pipe or terminal must not cost the run."""
    with contextlib.suppress(OSError):
        tqdm.write(line, file=sys.stderr)
