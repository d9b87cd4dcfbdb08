"""The one exception that means "the input is wrong", and helpers that word it."""

from collections.abc import Iterable


class InputError(ValueError):
    """A file, field or option that the user gave cannot be used; the message names it."""


def check_choice(field: str, value: object, choices: Iterable[object]) -> None:
    """Refuse a value that is not one of `choices`, listing them."""
    valid = list(choices)
    if value not in valid:
        raise InputError(f"unknown {field} {value!r}; choose from: {', '.join(map(str, valid))}")
