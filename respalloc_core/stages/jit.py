"""The decorators that compile the loops, and their cache on disk."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])


def _cache_folder() -> str:
    """A folder named after all the kernels' sources.

    Numba notices a change to a kernel's own file, but not to the kernels that it calls. After
    an upgrade it could otherwise run stale safety code.
    """
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    root = os.environ.get("NUMBA_CACHE_DIR") or user_cache
    return os.path.join(root, "respalloc", digest.hexdigest()[:16])


_CACHE_FOLDER = _cache_folder()
FIRST_USE = "Compiling the kernels for this computer. That takes up to a minute, once."


def is_cold() -> bool:
    """Whether no kernel has been compiled on this computer yet."""
    return not any(Path(_CACHE_FOLDER).glob("*/*.nbc"))


def kernel(function: Function) -> Function:
    """Compile on first use, with IEEE arithmetic and without the GIL."""
    config: Any = numba.config
    users_folder, config.CACHE_DIR = config.CACHE_DIR, _CACHE_FOLDER
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No folder is writable.
        return cast(Function, numba.njit(**options)(function))
    finally:
        config.CACHE_DIR = users_folder


def inline(function: Function) -> Function:
    """A part of kernels, compiled into each one that calls it. To Python it stays Python."""
    options = {"forceinline": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    return register_jitable(**options)(function)


@inline
def span(first: int, last: int) -> range:
    """range(first, last), unsigned: an index that cannot be negative needs no check for that."""
    return range(np.uint64(first), np.uint64(last))
