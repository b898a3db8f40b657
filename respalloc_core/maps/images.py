"""Read a map's image as map_server does: as 8 bits of grey, and what is not fully opaque."""

from __future__ import annotations

import io
import re
import struct
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from respalloc_core.arrays import Bools
from respalloc_core.errors import InputError
from respalloc_core.maps.grid import MAX_CELLS, check_size

if TYPE_CHECKING:
    from PIL.Image import Image

MAX_IMAGE_BYTES = 4 * MAX_CELLS + 2**20

_COMMENT = rb"#[^\r\n]*[\r\n]"
_NUMBER = rb"(?:\s|" + _COMMENT + rb")+(\d{1,12})"
_PGM_HEADER = re.compile(rb"P([25])" + 3 * _NUMBER + rb"(?:\s|" + _COMMENT + rb")")
_LONGEST_HEADER = 2**16
_PNG = b"\x89PNG\r\n\x1a\n"


class Picture(NamedTuple):
    """(height, width) each, with the top row first."""

    grey: NDArray[np.uint8]
    see_through: Bools | None = None


def read_image(path: Path) -> Picture:
    """Raises InputError with the cause alone. The caller names the file."""
    try:
        if not path.is_file():
            raise InputError("is not a file" if path.exists() else "no such file")
        if path.stat().st_size > MAX_IMAGE_BYTES:
            raise InputError(f"is larger than the limit of {MAX_IMAGE_BYTES >> 20} MiB")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if not data:
        raise InputError("is empty")
    return _read_pgm(data) if data[:2] in (b"P2", b"P5") else _read_by_pillow(data)


def _read_pgm(data: bytes) -> Picture:
    header = _PGM_HEADER.match(data[:_LONGEST_HEADER])
    if header is None:
        raise InputError("is cut off or damaged: a PGM begins with its width, height and maximum")
    kind, width, height, most = map(int, header.groups())
    check_size(width, height)
    if not 0 < most < 2**16:
        raise InputError(f"is damaged: its maximum grey is {most}, not from 1 to 65535")
    count, body = width * height, data[header.end() :]
    if kind == 5:
        pixel = np.dtype(">u2" if most > 255 else "u1")
        values = np.frombuffer(body, pixel, min(count, len(body) // pixel.itemsize))
    else:
        body = re.sub(_COMMENT, b" ", body + b"\n").strip()
        if body.translate(None, b"0123456789 \t\r\n\v\f"):
            raise InputError("is damaged: its pixels are not all whole numbers")
        values = np.fromstring(body, np.float32, sep=" ")[:count]
    if len(values) < count:
        raise InputError(f"is cut off: it has {len(values):,} of its {width} x {height} pixels")
    if values.max() > most:
        raise InputError(
            f"is damaged: it has a pixel of {values.max():g}, above its maximum {most}"
        )
    return Picture(_to_8_bits(values, most).reshape(height, width))


def _read_by_pillow(data: bytes) -> Picture:
    import PIL.Image

    if data.startswith(_PNG) and len(data) >= 24:
        check_size(*struct.unpack(">II", data[16:24]))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PIL.Image.DecompressionBombWarning)
            image = PIL.Image.open(io.BytesIO(data), formats=("PNG", "BMP", "PPM"))
        check_size(*image.size)
        return _picture_of(image)
    except InputError:
        raise
    except PIL.Image.DecompressionBombError:
        raise InputError(f"is too large: the limit is {MAX_CELLS:,} cells") from None
    except (OSError, SyntaxError, ValueError, EOFError) as error:
        if isinstance(error, PIL.UnidentifiedImageError) and not data.startswith(_PNG):
            raise InputError("is not a PGM, PNG or BMP image") from None
        raise InputError("is cut off or damaged") from None


def _picture_of(image: Image) -> Picture:
    if image.mode.startswith("I"):  # 16 bits of grey, which Pillow would clip and not scale
        values, clear = np.asarray(image), image.info.get("transparency")
        return Picture(_to_8_bits(values, 2**16 - 1), None if clear is None else values == clear)
    if "A" not in image.mode and "transparency" not in image.info:
        return Picture(np.asarray(image.convert("L")))
    both = np.asarray(image.convert("RGBA").convert("LA"))
    return Picture(both[..., 0], both[..., 1] < 255)


def _to_8_bits(values: NDArray[np.generic], most: int) -> NDArray[np.uint8]:
    return (values.astype(np.uint32) * 255 // most).astype(np.uint8)
