"""Errors that are shown to the user as a message, with no traceback."""


class RigError(Exception):
    """Something failed that was not the input's fault."""

    exit_status = 1


class InputError(RigError, ValueError):
    """A file or an argument cannot be used. The message names the cause and the remedy."""

    exit_status = 2
