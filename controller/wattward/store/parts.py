"""Splits the controller's state into parts that change at different rates, and joins them again."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass

from pydantic import TypeAdapter

from wattward.control.state import State
from wattward.store.database import Corrupt

# The large fields of the state, with the least time between two writes of each.
SELDOM_S = {"prices": 60.0, "forecasts": 900.0, "plan": 900.0, "history": 3600.0}
_LIVE, _SAVED_AT = "live", "saved_s"
_NOT_STORED = {"tracks"}  # the meters' last minutes, which mean nothing after a gap
_NO_PLAN = b'{"plan":null}'
_STATE = TypeAdapter(State)


@dataclass(frozen=True, slots=True)
class Stored:
    state: State
    saved_s: float | None = None


def join(parts: Mapping[str, bytes]) -> Stored:
    """Raises `Corrupt`."""
    try:
        values = {key: value for part in parts.values() for key, value in json.loads(part).items()}
        saved_s = values.pop(_SAVED_AT, None)
        return Stored(_STATE.validate_python(values), None if saved_s is None else float(saved_s))
    except (ValueError, TypeError, AttributeError) as cause:
        raise Corrupt(f"its contents are not a state ({type(cause).__name__})") from None


class Splitter:
    """Remembers what has been written, so as to hand out only what is worth writing again."""

    def __init__(self, written: Mapping[str, bytes]) -> None:
        self._written = dict(written)
        self._written_s = dict.fromkeys(SELDOM_S, -math.inf)
        self._plan: object = None

    def changes(
        self, state: State, now_s: float, monotonic_s: float, everything: bool = False
    ) -> dict[str, bytes]:
        parts = {_LIVE: _STATE.dump_json(state, exclude={*SELDOM_S, *_NOT_STORED})}
        for name, pause_s in SELDOM_S.items():
            if everything or monotonic_s - self._written_s[name] >= pause_s:
                parts[name] = _STATE.dump_json(state, include={name})
        if "plan" in parts:
            self._plan = state.plan
        elif state.plan is not self._plan:
            parts["plan"] = _NO_PLAN  # after a crash, no plan is better than a superseded one
        parts = {name: part for name, part in parts.items() if part != self._written.get(name)}
        self._written |= parts
        self._written_s |= {name: monotonic_s for name in parts if parts[name] not in _EMPTY}
        return parts | {_SAVED_AT: json.dumps({_SAVED_AT: now_s}).encode()}


_EMPTY = {_STATE.dump_json(State(), include={name}) for name in SELDOM_S}
