"""Check the LaTeX that a user gives to be passed through."""

import re
from typing import Any

from mtensor.errors import InputError

# A backslash with the sign after it, which then has no meaning of its own.
_ESCAPED = re.compile(r"\\.")
_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")


def check(latex: Any, key: str) -> None:
    """Raise for what would break the whole file that holds it. Its commands are not checked."""
    if not isinstance(latex, str) or not latex.strip():
        raise InputError(f"{key} is LaTeX text, not {latex!r}")
    # A block of YAML ends in a line break.
    if _CONTROL_CHARACTER.search(latex.rstrip("\n")):
        raise InputError(
            f"{key} {latex!r} holds a line break or a control character. Between double quotes, a "
            "backslash makes one of these; use single quotes in YAML, and r'...' in Python"
        )
    signs = _ESCAPED.sub("", latex.strip())
    if "%" in signs:
        raise InputError(f"in {key}, % would begin a comment; write \\%")
    if signs.count("$") % 2:
        raise InputError(f"{key} has a $ that is not closed")
    depth = 0
    for sign in signs:
        depth += {"{": 1, "}": -1}.get(sign, 0)
        if depth < 0:
            break
    if depth or signs.endswith("\\"):
        raise InputError(f"the braces of {key} do not match, or it ends in a backslash")
