"""The decorators that compile the loops.

Numba loads when a kernel is first called. So any module may hold kernels, and a robot's filter,
which calls none, still starts quickly and stays small.
"""

from __future__ import annotations

import contextlib
import functools
import os
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numpy as np

from respalloc_core.kernels.cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

FIRST_USE = "Compiling the kernels for this computer. That takes a minute or so, once."
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}

_unregistered: list[Callable[..., Any]] = []
_listeners: list[Callable[[str], object]] = []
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


def announce_compiling(say: Callable[[str], object]) -> None:
    """Have `say` explain the wait, once, if a kernel turns out not to be in the cache."""
    _listeners[:] = [say]


def _hand_to_numba(function: Callable[..., Any]) -> Any:
    with _lock:
        numba = _numba()
        while _unregistered:
            numba.extending.register_jitable(forceinline=True, **_OPTIONS)(_unregistered.pop())
        folder = cache_folder(traffic=function.__module__.startswith("respalloc_core.traffic."))
        users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            return numba.njit(cache=folder is not None, nogil=True, **_OPTIONS)(function)
        finally:
            numba.config.CACHE_DIR = users_folder


@functools.cache
def _numba() -> Any:
    with _without_coverage():
        import numba.core.event
        import numba.extending

    class Announcer(numba.core.event.Listener):
        def on_start(self, event: Any) -> None:
            if _listeners and event.data["dispatcher"].__module__.startswith("respalloc_core."):
                _listeners.pop()(FIRST_USE)

        def on_end(self, event: Any) -> None:
            pass

    numba.core.event.register("numba:compile", Announcer())
    return numba


@contextlib.contextmanager
def _without_coverage() -> Iterator[None]:
    """Numba crashes on import beside a `coverage` older than 7.6.1, which colcon brings along.

    It needs that package only to report compiled lines, when NUMBA_JIT_COVERAGE asks for them.
    """
    if os.environ.get("NUMBA_JIT_COVERAGE", "0") != "0":
        yield
        return
    modules: dict[str, Any] = sys.modules
    loaded, modules["coverage"] = modules.get("coverage"), None
    try:
        yield
    finally:
        del modules["coverage"]
        if loaded is not None:
            modules["coverage"] = loaded
