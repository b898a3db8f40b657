"""The array types used throughout, and small operations on vectors."""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Vector = tuple[float, ...]


def clip(value: Floats, lower: Floats | float, upper: Floats | float) -> Floats:
    """np.clip, at a third of its cost on small arrays."""
    return np.minimum(np.maximum(value, lower), upper)


def in_3d(vectors: Floats) -> Floats:
    """A copy with three axes. A 2D world is the plane z = 0."""
    padded = np.zeros((*vectors.shape[:-1], 3))
    padded[..., : vectors.shape[-1]] = vectors
    return padded


def turned(vector: Floats, angle: float) -> Floats:
    """A vector turned about z."""
    cos, sin = math.cos(angle), math.sin(angle)
    x, y, z = vector.tolist()
    return np.array([cos * x - sin * y, sin * x + cos * y, z])


def is_zero(vector: Floats) -> bool:
    """not vector.any(), at a tenth of its cost."""
    return not any(vector.tolist())


def length(vector: Floats) -> float:
    return math.hypot(*vector.tolist())


def distinct(*pairs: Ints) -> Ints:
    """The sorted rows of (K, 2) arrays of indices, each once. np.unique is slow on rows."""
    rows = np.concatenate(pairs)
    return np.column_stack(np.divmod(np.unique(rows[:, 0] << 32 | rows[:, 1]), 1 << 32))
