"""These are the errors and the warnings that mtensor raises."""

from typing import Any


class InputError(ValueError):
    """The tensor, a vector, a file or an option cannot be used. The message says why.

    Examples
    --------
    >>> import mtensor
    >>> try:
    ...     mtensor.solve([[2, -1], [-1, 2]], [1, 2, 3])
    ... except mtensor.InputError as error:
    ...     print(error)
    b has shape (3,), but must have length 2
    """


class NotStrongError(InputError):
    """The tensor is not a strong M-tensor.

    Attributes
    ----------
    policy : ndarray or None
        From `solve_bellman`, the choice of rows that is to blame.

    Examples
    --------
    >>> import mtensor
    >>> try:
    ...     mtensor.solve([[1, -2], [-2, 1]], [1, 1])
    ... except mtensor.NotStrongError as error:
    ...     print(str(error).partition(":")[0])
    A is not a strong M-tensor
    """

    policy: Any = None
    # The positive entry that is to blame, in words, if there is one.
    _entry = ""


class UnsupportedError(InputError):
    """The method needs something that this storage form cannot give."""


class NotRunError(InputError):
    """A comparison must leave a cell out, by no fault of its method."""


class TooLargeError(NotRunError):
    """What was asked for needs more memory than this machine has."""


class ConvergenceWarning(UserWarning):
    """A solve returned without converging.

    Examples
    --------
    >>> import mtensor
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=mtensor.ConvergenceWarning):
    ...     print(mtensor.solve([[2, -1], [-1, 2]], [1, 4], "pmax", max_iter=0).status)
    max-iter
    """
