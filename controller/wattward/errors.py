"""The one error that users are meant to see."""

import difflib
from collections.abc import Iterable


class InputError(Exception):
    """Bad input. The message names the file, line or topic, and the fix."""


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A sentence that suggests the nearest choice, or lists the first few."""
    options = list(choices)
    spelt = {option.lower(): option for option in options}
    if near := difflib.get_close_matches(word.lower(), spelt, n=1):
        return f"Did you mean '{spelt[near[0]]}'?"
    if not options:
        return "There are none to choose from."
    return f"Choose from: {', '.join(options[:20])}{', ...' if len(options) > 20 else ''}."
