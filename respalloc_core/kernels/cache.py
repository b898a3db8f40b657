"""Where the compiled kernels are kept: in the user's cache, and as a copy in the installation.

The copy serves other users, and containers that start with an empty or read-only home. Numba
files its code by CPU, so on another CPU it compiles afresh.
"""

from __future__ import annotations

import atexit
import contextlib
import functools
import hashlib
import os
import shutil
import tempfile
from pathlib import Path

_SOURCES = ("*.py", "kernels/*.py", "world/*.py", "stages/**/*.py", "barriers/*.py", "sim/truth.py")
# The traffic layer's kernels stand alone, so a change to them or to the filter's spares the others.
_TRAFFIC = ("kernels/*.py", "traffic/lanes/*.py", "traffic/p*/*.py", "traffic/follow.py")
_INSTALLED = Path(__file__).with_name("__pycache__") / "compiled"


def kernel_sources(*, traffic: bool = False) -> list[Path]:
    """The files that hold kernels, their parts, or constants that are compiled into them."""
    package = Path(__file__).parents[1]
    if traffic:
        paths = (path for pattern in _TRAFFIC for path in package.glob(pattern))
        return sorted(path for path in paths if b"kernels.jit" in path.read_bytes())
    return sorted(path for pattern in _SOURCES for path in package.glob(pattern))


@functools.cache
def cache_folder(*, traffic: bool) -> Path | None:
    """A folder that can be written, stocked from the installation. None if there is none."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    name = _name(traffic=traffic)
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache, "respalloc", name)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        try:
            folder = Path(tempfile.mkdtemp(prefix="respalloc-"))
        except OSError:
            return None
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    with contextlib.suppress(OSError):  # What is missing gets compiled.
        _stock(folder, _INSTALLED / name)
    return folder


def keep_in_installation() -> bool:
    """Copy the user's kernels into the installation, unless that is read-only."""
    shutil.rmtree(_INSTALLED, ignore_errors=True)
    try:
        for traffic in (False, True):
            folder, copy = cache_folder(traffic=traffic), _INSTALLED / _name(traffic=traffic)
            if folder is None or copy.exists():
                return False
            copy.mkdir(parents=True)
            _stock(copy, folder)
    except OSError:
        return False
    return True


def _name(*, traffic: bool) -> str:
    """Made from all the kernels' sources, and their place.

    Numba notices a change to a kernel's own file, but not to the parts that it calls. After an
    upgrade it could otherwise run stale safety code.
    """
    digest = hashlib.sha256(os.fsencode(__file__))
    for source in kernel_sources(traffic=traffic):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def _stock(folder: Path, source: Path) -> None:
    """Copy the parts that `folder` lacks, each whole: Numba's indexes refer to files by number."""
    for part in source.glob("[!.]*"):
        if not (folder / part.name).exists():
            with tempfile.TemporaryDirectory(prefix=".", dir=folder) as scratch:
                (copy := Path(scratch, part.name)).mkdir()
                for file in part.glob("*.nb[ci]"):
                    shutil.copyfile(file, copy / file.name)
                with contextlib.suppress(OSError):  # Another node got there first.
                    copy.rename(folder / part.name)
