"""Numbers, lists and ranges as they are written on the command line."""

import math

from wattward.errors import InputError
from wattward_sim.sizing.sweep import MAX_SIZES


def within(flag: str, value: float, low: float, high: float) -> float:
    if not low <= value <= high:
        raise InputError(f"{flag}: {value:g} is out of range. Use {low:,.10g} to {high:,.10g}.")
    return value


def values_of(flag: str, text: str | None, low: float, high: float) -> tuple[float, ...]:
    """`5,10:30:10` is 5, 10, 20 and 30. A flag that was not given has no values."""
    if text is None:
        return ()
    values: set[float] = set()
    for part in text.split(","):
        try:
            numbers = [float(number) for number in part.split(":")]
        except ValueError:
            numbers = []
        match numbers:
            case [value]:
                values.add(within(flag, value, low, high))
            case [first, last, step] if first <= last and 0 < step < math.inf:
                ends = within(flag, first, low, high), within(flag, last, low, high)
                values.update(_range(flag, *ends, step))
            case _:
                fix = "Write values such as 10,20,40, or FIRST:LAST:STEP such as 10:100:10."
                raise InputError(f"{flag}: '{part}' is not a number or a rising range. {fix}")
    return tuple(sorted(values))


def _range(flag: str, first: float, last: float, step: float) -> list[float]:
    steps = (last - first) / step + 1e-9  # so that rounding cannot drop the last value
    if steps >= MAX_SIZES:
        raise InputError(f"{flag}: a sweep takes at most {MAX_SIZES:,} sizes. Use a larger step.")
    return [round(first + count * step, 9) for count in range(int(steps) + 1)]
