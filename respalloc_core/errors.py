"""The one exception that users are meant to see, and the exit statuses of every command."""

BAD_INPUT = 2
INTERRUPTED = 130


class InputError(ValueError):
    """A file, flag or argument cannot be used. The message names the place and the cause."""
