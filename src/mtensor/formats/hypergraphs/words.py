"""Turn the words of a table into the names of nodes, and into weights."""

import io
import re
from collections.abc import Hashable

import numpy as np

from mtensor.formats.fields import BLANK, Fields
from mtensor.formats.lines import Reader, is_number
from mtensor.formats.options import LineError
from mtensor.validation import Array

# How a word is spelt: 14; 14.0, as pandas writes a column with gaps; 0.5; anything else.
WHOLE, WHOLE_FLOAT, FRACTION, NAME = range(4)
# Among names, up to this share of numbers does not show that numbers are names too.
FEW_NUMBERS = 0.1
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")
_WITH_POINT = re.compile(r"[-+]?(\d+[.,]\d*|\.\d+)([eE][-+]?\d{1,3})?|\d[eE]-\d{1,3}", re.A)
_WHOLE_FLOAT = re.compile(r"-?\d+[.,]0*|-?\d\.\d+[eE]\+\d\d", re.A)


def spelling(word: str) -> int:
    if _WHOLE.fullmatch(word):
        return WHOLE
    if not _WITH_POINT.fullmatch(word):
        return NAME
    is_whole = _WHOLE_FLOAT.fullmatch(word) and _float(word) % 1 == 0 and abs(_float(word)) < 2**53
    return WHOLE_FLOAT if is_whole else FRACTION


def _float(word: str) -> float:
    return float(word.replace(",", "."))


def in_order_of_appearance(ids: Array) -> tuple[Array, Array]:
    """Return the distinct ids as they first appear, and the place of each id among them."""
    firsts = np.full(ids.max(initial=0) + 1, ids.size)
    np.minimum.at(firsts, ids, np.arange(ids.size))
    distinct = ids[np.sort(firsts[firsts < ids.size])]
    places = np.empty(firsts.size, np.int32)
    places[distinct] = np.arange(distinct.size)
    return distinct, places[ids]


def nodes(fields: Fields, ids: Array) -> tuple[Array, list[Hashable]]:
    """Return each id's node, and the names: sorted integers if all are whole, and else text."""
    distinct, members = in_order_of_appearance(ids)
    names = [fields.words[k] for k in distinct.tolist()]
    values = []
    for name in names:
        if (kind := spelling(name)) > WHOLE_FLOAT:
            return members, list(names)
        values.append(int(name) if kind == WHOLE else int(_float(name)))
    integers, places = np.unique(np.array(values, np.int64), return_inverse=True)
    return places.astype(np.int32)[members], integers.tolist()


def weights(fields: Fields, ids: Array) -> Array:
    """Read a weight from each row's id, with the decimal marks that tensors may have."""
    distinct, places = in_order_of_appearance(ids)

    def fault(k: int, cause: str) -> LineError:
        return LineError(int(fields.lines[(places == k).argmax()]), cause)

    words = [fields.words[k] for k in distinct.tolist()]
    if BLANK in distinct:
        raise fault(words.index(""), "a field is missing: the weight is blank")
    start = "0;" if fields.delimiter == ";" else "0 "
    # That reader would take some signs for a comment or a delimiter.
    if re.search(r'[#%;"\s]', "".join(words)):
        k = next(
            k
            for k, word in enumerate(words)
            if not is_number(word.replace(",", ".")) or '"' in word
        )
        raise fault(k, f"the weight {words[k][:40]!r} is not a number")
    try:
        values = Reader(io.StringIO(start + f"\n{start}".join(words))).table(2)[:, 1]
    except LineError as error:
        raise fault(error.line - 1, f"among the weights, {error.cause}") from None
    if values.min() < 0:
        k = int((values < 0).argmax())
        raise fault(k, f"the weight {words[k][:40]!r} is negative")
    return values[places]
