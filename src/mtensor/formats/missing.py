"""These words stand for a missing value."""

# As programs write them. Elsewhere than in a gap they may be names, so the case counts.
WRITTEN_BY_PROGRAMS = ("NA", "NaN", "nan", "None", "<NA>", "NULL", "null", "#N/A")
_TYPED_BY_PEOPLE = ("n/a", "missing", "tbd", "unknown", "error", "-", "--", "?")
_ANY = {word.lower() for word in (*WRITTEN_BY_PROGRAMS, *_TYPED_BY_PEOPLE)}


def is_missing(word: str) -> bool:
    return word.lower() in _ANY
