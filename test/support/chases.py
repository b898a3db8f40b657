"""A measure of contact with movers that shares no code with the filter."""

import numpy as np
from crowds import arc

_SAMPLES = 17


def closing_in_contact(position, velocity, held, there, moving, touch, dt):
    """(N, M) the most that each agent moves toward each mover while they touch in one interval.

    It is -inf where they do not touch.
    """
    own = arc(velocity, held, 0, dt, _SAMPLES)[:, :, None]
    place = arc(position, velocity, held, dt, _SAMPLES)[:, :, None]
    offset = arc(there, moving, 0, dt, _SAMPLES)[:, None] - place
    apart = np.linalg.norm(offset, axis=3)
    closing = (offset * own).sum(axis=3) / (apart + 1e-300)
    return np.where(apart < touch, closing, -np.inf).max(axis=0)


def closing_at_worst(position, velocity, held, since, seen, top, touch, dt):
    """A bound on the same for one agent, over every path of a mover that was `seen` `since` ago.

    It is the agent's greatest speed while the mover can be touching its front half, or 0.
    """
    place, own = arc(position, velocity, held, dt)[:, 0], arc(velocity, held, 0, dt)[:, 0]
    speed, offset = np.linalg.norm(own, axis=1), seen - place
    heading = own / (speed[:, None] + 1e-300)
    front = offset - heading * np.minimum((offset * heading).sum(axis=1), 0)[:, None]
    front *= np.minimum(touch / (np.linalg.norm(front, axis=1) + 1e-300), 1)[:, None]
    reached = np.linalg.norm(offset - front, axis=1) <= top * (since + np.linspace(0, dt, len(own)))
    return speed[reached].max(initial=0.0)
