"""The one error for bad input, and the wording that its messages share."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Something the user gave cannot be used. The message names it and says what to change."""


def suggest(given: object, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or lists them if none is near."""
    known = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(given).lower(), known, n=1)
    if nearest:
        return f"Did you mean '{known[nearest[0]]}'?"
    listed = list(known.values())
    if not listed:
        return "There are none."
    return f"Choose from: {', '.join(listed[:20])}{', ...' if len(listed) > 20 else '.'}"


@contextmanager
def blame(place: str) -> Iterator[None]:
    """Put a file's name, or a key, in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError("\n".join(f"{place}: {line}" for line in str(error).splitlines())) from None
