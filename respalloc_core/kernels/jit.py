"""The decorators that compile the loops, and their cache on disk.

Numba loads when a kernel is first called. So any module may hold kernels, and a robot's filter,
which calls none, still starts quickly and stays small.
"""

from __future__ import annotations

import functools
import hashlib
import os
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

FIRST_USE = "Compiling the kernels for this computer. That takes up to a minute, once."
_SOURCES = ("*.py", "kernels/*.py", "world/*.py", "stages/**/*.py", "barriers/*.py", "sim/truth.py")
# The traffic layer's kernels stand alone, so a change to them or to the filter's spares the others.
_TRAFFIC = ("kernels/*.py", "traffic/lanes/*.py", "traffic/plan/*.py", "traffic/follow.py")
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}

_unregistered: list[Callable[..., Any]] = []
_lock = threading.Lock()


def kernel(function: Function) -> Function:
    """A loop that Python calls. It runs with IEEE arithmetic and without the GIL."""
    compiled = None

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            compiled = _hand_to_numba(function)
        return compiled(*arguments)

    return cast(Function, call)


def inline(function: Function) -> Function:
    """A part of kernels, compiled into each one that calls it. To Python it stays Python."""
    _unregistered.append(function)
    return function


@inline
def span(first: int, last: int) -> range:
    """range(first, last), unsigned: an index that cannot be negative needs no check for that."""
    return range(np.uint64(first), np.uint64(last))


def is_cold(*, traffic: bool = False) -> bool:
    """Whether none of the filter's kernels, or of the traffic layer's, is compiled here yet."""
    return not any(_cache_folder(traffic=traffic).glob("*/*.nbc"))


def kernel_sources(*, traffic: bool = False) -> list[Path]:
    """The files that hold kernels, their parts, or constants that are compiled into them."""
    package = Path(__file__).parents[1]
    if traffic:
        paths = (path for pattern in _TRAFFIC for path in package.glob(pattern))
        return sorted(path for path in paths if b"kernels.jit" in path.read_bytes())
    return sorted(path for pattern in _SOURCES for path in package.glob(pattern))


def _hand_to_numba(function: Callable[..., Any]) -> Any:
    import numba
    from numba.extending import register_jitable

    config: Any = numba.config
    with _lock:
        while _unregistered:
            register_jitable(forceinline=True, **_OPTIONS)(_unregistered.pop())
        folder = _cache_folder(traffic=function.__module__.startswith("respalloc_core.traffic."))
        users_folder, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            return numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
        except RuntimeError:  # No folder is writable.
            return numba.njit(nogil=True, **_OPTIONS)(function)
        finally:
            config.CACHE_DIR = users_folder


@functools.cache
def _cache_folder(*, traffic: bool) -> Path:
    """A folder named after all the kernels' sources.

    Numba notices a change to a kernel's own file, but not to the parts that it calls. After an
    upgrade it could otherwise run stale safety code.
    """
    digest = hashlib.sha256()
    for source in kernel_sources(traffic=traffic):
        digest.update(source.read_bytes())
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    root = os.environ.get("NUMBA_CACHE_DIR") or user_cache
    return Path(root, "respalloc", digest.hexdigest()[:16])
