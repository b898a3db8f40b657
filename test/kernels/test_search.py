"""The search for balls that meet, against brute force."""

import numpy as np
from crowds import as_set, examples, seeds
from hypothesis import given
from hypothesis import strategies as st

from respalloc_core.kernels.search import meeting


@examples(120)
@given(seeds, st.integers(1, 250), st.integers(0, 3), st.sampled_from([0, 1e3, 1e9]), st.booleans())
def test_the_search_finds_exactly_the_balls_that_meet(seed, count, axes, outlier, mixed):
    random, used = np.random.default_rng(seed), np.arange(3) < axes
    start = random.uniform(-5, 5, (count, 3)) * used
    start[: count // 3, seed % 3] += outlier * random.choice([-1, 1], count // 3)
    end = start + random.choice([0.0, 0.3, 3.0]) * random.normal(size=(count, 3)) * used
    radius = random.lognormal(-1.5, 1.5 * mixed, count)
    i, j = np.triu_indices(count, 1)
    r, change = start[i] - start[j], (end[i] - end[j]) - (start[i] - start[j])
    when = np.clip(-(r * change).sum(1) / ((change**2).sum(1) + 1e-99), 0, 1)
    close = np.linalg.norm(r + when[:, None] * change, axis=1) <= radius[i] + radius[j]
    assert as_set(meeting(start, end, radius)) == as_set(np.column_stack([i, j])[close])
