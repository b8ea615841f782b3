"""What mtensor raises and warns."""


class InputError(ValueError):
    """The tensor, a vector, a file or an option cannot be used; the message says why."""


class NotStrongError(InputError):
    """The tensor is not a strong M-tensor."""


class UnsupportedError(InputError):
    """The method needs something that this storage form cannot give."""


class ConvergenceWarning(UserWarning):
    """A solve returned without converging."""
