"""The errors that nashgrid raises on purpose. Their messages are written for users."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches

_NEAREST, _FEW, _MOST_LISTED = 3, 6, 16


class NashgridError(Exception):
    """Base of the errors that the command line shows without a traceback."""


class InputError(NashgridError, ValueError):
    """A scenario, file or argument is wrong."""


class SolverError(NashgridError):
    """A solver gave no usable answer."""


def in_words(error: BaseException) -> str:
    """The message of one of these errors, or the type and message of any other."""
    return str(error) if isinstance(error, NashgridError) else repr(error)


def unknown(what: str, name: str, known: Iterable[str], instead: str = "") -> str:
    """Say that `name` is not known, with the nearest names and the choices.

    Given some advice `instead`, it lists no more than a few choices.
    """
    choices = list(known)
    by_lower = {choice.lower(): choice for choice in choices}
    message = f"unknown {what} '{name}'."
    if nearest := get_close_matches(name.lower(), by_lower, n=_NEAREST):
        first, *others = (f"'{by_lower[own]}'" for own in nearest)
        message += f" Did you mean {first}?" + f" Or {' or '.join(others)}?" * bool(others)
    if instead and len(choices) > _FEW:
        return message if nearest else f"{message} {instead}"
    if choices:
        more = ", ..." if len(choices) > _MOST_LISTED else ""
        message += f" Known: {', '.join(choices[:_MOST_LISTED])}{more}"
    return message


def listed(names: Sequence[str], most: int = 6) -> str:
    """As in `A, B and 3 more`."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
