"""Run long work beside a node's loop."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any

_SWITCH = 0.00005
"""Seconds for which a job may keep the interpreter once the loop wants it, as for each message."""


class Background(Executor):
    """Each job gets a thread, which does not hold up the end of the process."""

    def submit(self, job: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()

        def run() -> None:
            try:
                future.set_result(job(*args, **kwargs))
            except Exception as error:
                future.set_exception(error)

        sys.setswitchinterval(_SWITCH)
        threading.Thread(target=run, daemon=True).start()
        return future
