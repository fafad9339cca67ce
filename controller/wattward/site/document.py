"""Reads a YAML file into a pydantic model, with errors that name the line and the fix.

Every scalar stays text until the model says what it is. YAML's own guesses would turn `13:00`
into 780, the id `no` into false and `01` into 1.
"""

import codecs
import re
import typing
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from wattward.errors import InputError, did_you_mean
from wattward.site.base import Conflict

MAX_BYTES = 4_000_000
MAX_DEPTH = 20
MAX_VALUES = 400_000  # with aliases expanded
MAX_ERRORS_SHOWN = 10

M = TypeVar("M", bound=BaseModel)
KeyPath = tuple[str | int, ...]
_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


def read_document(path: Path, model: type[M]) -> M:
    """Validate a YAML file. Raises `InputError`."""
    tree = _Tree(path)
    data = tree.read(_as_typed(_text(path)))
    try:
        return model.model_validate(data)
    except ValidationError as failure:
        errors = failure.errors()
    # A misspelt key also shows as a missing one, and a bad item as a list that is too short.
    misspelt = {error["loc"][:-1] for error in errors if error["type"] == "extra_forbidden"}
    lines = [
        tree.describe(error, model)
        for error in errors
        if not (error["type"] == "missing" and error["loc"][:-1] in misspelt)
        and not (error["type"] == "too_short" and error["input"])
    ]
    if len(lines) > MAX_ERRORS_SHOWN:
        lines[MAX_ERRORS_SHOWN:] = [f"... and {len(lines) - MAX_ERRORS_SHOWN} more"]
    raise InputError("\n".join(lines))


def _text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as cause:
        raise InputError(f"{path}: cannot be read: {cause.strerror}. Check the path.") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path}: larger than {MAX_BYTES:,} bytes. Is it the right file?")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as cause:
        line = raw[: cause.start].count(b"\n") + 1
    # A legacy code page cannot be told from its bytes, but it does not matter inside comments.
    text = raw.decode("utf-8", errors="replace")
    if "\ufffd" in re.sub(r"(^|\s)#.*", "", text):
        raise InputError(f"{path}:{line}: not UTF-8 or UTF-16. Save the file as UTF-8.")
    return text


def _as_typed(text: str) -> str:
    """Undoes what copying adds: code fences, no-break spaces, accents split from their letters."""
    return unicodedata.normalize("NFC", re.sub(r"(?m)^```\w*", "", text).replace("\xa0", " "))


class _Tree:
    """Turns YAML nodes into plain data, and remembers the line of every key."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._lines: dict[KeyPath, int] = {(): 1}
        self._values = 0

    def read(self, text: str) -> dict[str, Any]:
        try:
            self._refuse_deep_nesting(text)
            root = yaml.compose(text, Loader=_Loader)
        except yaml.MarkedYAMLError as cause:
            line = cause.problem_mark.line if cause.problem_mark else 0
            tabbed = "\t" in "".join(text.splitlines()[line : line + 1])
            fix = "Indent with spaces, not tabs." if tabbed else "Check indents, colons and quotes."
            raise self._error(line + 1, f"not valid YAML: {cause.problem}. {fix}") from None
        except yaml.YAMLError:
            raise self._error(1, "not a text file. Is it the right one?") from None
        data = self._convert(root, ()) if root else None
        if not isinstance(data, dict):
            raise self._error(1, "expected lines of the form 'key: value'.")
        return data

    def describe(self, error: ErrorDetails, model: type[BaseModel]) -> str:
        path: KeyPath = error["loc"]
        cause, value = error.get("ctx", {}).get("error"), error["input"]
        if isinstance(cause, Conflict):
            path += cause.path
        if cause is not None:
            message = str(cause)
        elif error["type"] == "extra_forbidden":
            message = f"unknown key. {did_you_mean(str(path[-1]), _keys(model, path[:-1]))}"
        elif error["type"] == "missing":
            message = "is missing; add it"
        elif error["type"] in ("model_type", "dict_type"):
            message = f"expected keys with values, such as: {', '.join(_keys(model, path)[:4])}"
        elif error["type"] == "tuple_type":
            message = "expected a list: start each item with '- ', or write [a, b]"
        else:
            message = error["msg"].replace("Input should", "should").split(", unable")[0]
            message += f", not '{value[:40]}'{_hint(path, value)}" if isinstance(value, str) else ""
        line = next(
            self._lines[path[:n]] for n in range(len(path), -1, -1) if path[:n] in self._lines
        )
        key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path)
        return f"{self._path}:{line}: {key[1:]}: {message}"

    def _refuse_deep_nesting(self, text: str) -> None:
        depth = 0
        for event in yaml.parse(text, Loader=_Loader):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > MAX_DEPTH:
                line = event.start_mark.line if event.start_mark else 0
                raise self._error(line + 1, f"nested deeper than {MAX_DEPTH}.")

    def _convert(self, node: yaml.Node, path: KeyPath) -> Any:
        line = node.start_mark.line + 1
        self._lines.setdefault(path, line)
        self._values += 1
        if self._values > MAX_VALUES or len(path) > MAX_DEPTH:
            raise self._error(line, f"aliases expand past {MAX_VALUES:,} values; use fewer.")
        if isinstance(node, yaml.ScalarNode):
            return None if not node.style and node.value in ("", "~", "null") else node.value
        if isinstance(node, yaml.SequenceNode):
            return [self._convert(item, (*path, i)) for i, item in enumerate(node.value)]
        inherited: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key_node, value_node in node.value:
            key, line = key_node.value, key_node.start_mark.line + 1
            if not isinstance(key, str):
                raise self._error(line, "a key must be a plain word.")
            if key in own:
                raise self._error(line, f"'{key}' is given twice; keep one.")
            self._lines[*path, key] = line
            value = self._convert(value_node, (*path, key))
            if key == "<<" and isinstance(value, dict):
                inherited |= value
            else:
                own[key] = value
        return {key: value for key, value in (inherited | own).items() if value is not None}

    def _error(self, line: int, message: str) -> InputError:
        return InputError(f"{self._path}:{line}: {message}")


def _hint(path: KeyPath, value: str) -> str:
    if re.fullmatch(r"-?\d+,\d+", value):
        return f"; write {value.replace(',', '.')}"
    if number := re.fullmatch(r"(-?[\d.]+) *[A-Za-z%]+", value):
        return f"; write the number alone, in the unit that the key names (such as {number[1]})"
    return "; write 95% as 0.95" if "efficiency" in str(path[-1]) else ""


def _keys(model: type[BaseModel], path: Sequence[str | int]) -> list[str]:
    """The keys allowed in the section that `path` leads to."""
    for part in path:
        if isinstance(part, str) and part in model.model_fields:
            model = _section_in(model.model_fields[part].annotation) or model
    return list(model.model_fields)


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, typing.get_args(annotation))), None)
