"""`<name>` in a profile's text stands for a parameter. Filling it in is plain substitution."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from wattward.site.document import KeyPath

PLACEHOLDER = re.compile(r"<(\w+)>")


def filled(data: Any, parameters: Mapping[str, str]) -> Any:
    """A copy of plain data. Placeholders that have no parameter stay."""
    if isinstance(data, str):
        return PLACEHOLDER.sub(lambda match: parameters.get(match[1], match[0]), data)
    if isinstance(data, dict):
        return {filled(key, parameters): filled(item, parameters) for key, item in data.items()}
    if isinstance(data, list | tuple):
        return [filled(item, parameters) for item in data]
    return data


def placeholders(data: Any, path: KeyPath = ()) -> Iterator[tuple[str, KeyPath]]:
    """Each placeholder's name, and where it stands."""
    if isinstance(data, str):
        yield from ((name, path) for name in PLACEHOLDER.findall(data))
    elif isinstance(data, dict):
        for key, item in data.items():
            yield from placeholders(key, path)
            yield from placeholders(item, (*path, key))
    elif isinstance(data, list | tuple):
        for index, item in enumerate(data):
            yield from placeholders(item, (*path, index))
