"""Where a coordinator's memory is kept. Several coordinators may share one."""

from __future__ import annotations

import fcntl
import os
from pathlib import Path


class Store:
    """One text. This one lasts as long as the object, which suits a rehearsal."""

    def __init__(self) -> None:
        self._text = b""

    def read(self) -> bytes:
        """Empty if nothing has been kept yet. Raises OSError."""
        return self._text

    def swap(self, old: bytes, new: bytes) -> bool:
        """Replace the text as a whole, unless it is no longer `old`. Raises OSError."""
        if unchanged := self._text == old:
            self._text = new
        return unchanged

    def set_aside(self) -> None:
        """Begin again with no text."""
        self._text = b""

    def __str__(self) -> str:
        return "the memory"


class FileStore(Store):
    def __init__(self, path: Path) -> None:
        self._path = path

    def read(self) -> bytes:
        try:
            return self._path.read_bytes() or b"\0"  # An empty file has lost something.
        except FileNotFoundError:
            return b""

    def swap(self, old: bytes, new: bytes) -> bool:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with self._beside("lock").open("w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                return False
            if self.read() != old:
                return False
            with self._beside("new").open("wb") as file:
                file.write(new)
                file.flush()
                os.fsync(file.fileno())
            self._beside("new").replace(self._path)
            folder = os.open(self._path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)
        return True

    def set_aside(self) -> None:
        if self._path.exists():
            self._path.replace(self._beside("old"))

    def __str__(self) -> str:
        return str(self._path)

    def _beside(self, suffix: str) -> Path:
        return self._path.with_name(f"{self._path.name}.{suffix}")


def default_path() -> Path:
    """One file for each ROS domain, since a domain has one fleet."""
    root = os.environ.get("XDG_STATE_HOME") or os.environ.get("ROS_HOME")
    folder = Path(root) if root else Path.home() / ".local" / "state"
    domain = os.environ.get("ROS_DOMAIN_ID", "").strip()
    return folder / "respalloc" / f"fleet-{int(domain) if domain.isdecimal() else 0}.json"
