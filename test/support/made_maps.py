"""Maps for tests, drawn as text or made at random, and saved as map_server's files."""

import numpy as np
import yaml

from respalloc_core.maps.grid import as_map

GREYS = {".": 254, "#": 0, "?": 205}


def drawn(text):
    """The greys of a picture whose rows are words, the top one first."""
    return np.array([[GREYS[cell] for cell in row] for row in text.split()], np.uint8)


def pgm(grey):
    return b"P5\n%d %d\n255\n" % grey.shape[::-1] + grey.astype(np.uint8).tobytes()


def save_map(folder, picture, name="lab", suffix="pgm", **keys):
    """`picture` is an array of greys, or a whole image file. A key that is None is left out."""
    image = folder / f"{name}.{suffix}"
    image.write_bytes(picture if isinstance(picture, bytes) else pgm(picture))
    usual = {"image": image.name, "resolution": 1.0, "origin": [0, 0, 0], "negate": 0}
    keys = usual | {"occupied_thresh": 0.65, "free_thresh": 0.196} | keys
    path = folder / f"{name}.yaml"
    path.write_text(yaml.safe_dump({k: v for k, v in keys.items() if v is not None}))
    return path


def two_rooms(door=20):
    """120 x 80 cells, parted by a wall with a door from row 10 up, and an unknown corner."""
    grey = np.full((80, 120), GREYS["."], np.uint8)
    grey[:, 58:62] = GREYS["#"]
    grey[10 : 10 + door, 58:62] = GREYS["."]
    grey[65:, 100:] = GREYS["?"]
    return grey[::-1]


def grid_of(is_free, low, high, resolution):
    """The map whose cells are free where `is_free(x, y)` holds at their centres."""
    x, y = (np.arange(a + resolution / 2, b, resolution) for a, b in zip(low, high, strict=True))
    return as_map(np.where(is_free(x, y[:, None]), 0, 100).astype(np.int8), resolution, (*low, 0))


def turned_corridor(angle, width, roughness=0.0, resolution=0.03):
    """12 m long through the origin, with walls that recede by up to `roughness` at random."""

    def is_free(x, y):
        along, across = x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle)
        rough = roughness * np.random.default_rng(0).random(along.shape)
        return (abs(across) < width / 2 + rough) & (abs(along) < 6)

    return grid_of(is_free, (-6.6, -6.6), (6.6, 6.6), resolution)
