"""The one exception that users are meant to see, and the exit statuses of every command."""

import math
import sys
from collections.abc import Collection
from numbers import Real

BAD_INPUT = 2
INTERRUPTED = 130


class InputError(ValueError):
    """A file, flag or argument cannot be used. The message names the place and the cause."""


def missing_package(error: ModuleNotFoundError) -> str:
    """What to say when the package was built without its environment."""
    return (
        f"{sys.executable} has no module {error.name}. docs/install.md says how to make the "
        "virtual environment that holds it, and how to build with that"
    )


def require_choice(name: str, value: str, choices: Collection[str]) -> None:
    if not (isinstance(value, str) and value in choices):
        raise InputError(f"{name}: {value!r} is not one of {', '.join(choices)}")


def require_positive(name: str, value: object) -> None:
    if not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise InputError(f"{name}: must be a finite number above 0, got {value!r}")
