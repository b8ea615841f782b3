"""What mtensor raises and warns."""

from typing import Any


class InputError(ValueError):
    """The tensor, a vector, a file or an option cannot be used; the message says why."""


class NotStrongError(InputError):
    """The tensor is not a strong M-tensor. From `solve_bellman`, `policy` has the rows chosen."""

    policy: Any = None
    # The positive entry that is to blame, in words, if there is one.
    _entry = ""


class UnsupportedError(InputError):
    """The method needs something that this storage form cannot give."""


class TooLargeError(InputError):
    """What was asked for needs more memory than this machine has."""


class ConvergenceWarning(UserWarning):
    """A solve returned without converging."""
