"""Keep Python's cycle collector out of a fleet's way."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_ALLOCATIONS = 20_000


@contextmanager
def collected_rarely() -> Iterator[None]:
    """Filters make many small tuples and few cycles, and a search for those costs a fifth more."""
    before = gc.get_threshold()
    gc.set_threshold(before[0] and max(before[0], _ALLOCATIONS), *before[1:])
    try:
        yield
    finally:
        gc.set_threshold(*before)
