"""Where a solution breaks the model's rules, and the two ways out of each place."""

import numpy as np

from wattward.planning.model import TOLERANCE, Model, NotBoth, OffOrAtLeast
from wattward.planning.program import Program
from wattward.series.slots import Floats

# One row per broken place. Each way out is: column, least value, greatest value.
FIRST_WAY, SECOND_WAY = slice(0, 3), slice(3, 6)
_NOWHERE = np.zeros((0, 6))


def broken_places(model: Model, program: Program, x: Floats) -> Floats:
    """The likelier way out comes first."""
    places = [
        _too_weak(rule, program, x) if isinstance(rule, OffOrAtLeast) else _both(rule, program, x)
        for rule in model.rules
    ]
    return np.concatenate([_NOWHERE, *places])


def places_of_choices(model: Model, program: Program) -> Floats:
    column = np.concatenate([np.zeros(0), *map(program.columns, model.choices)])
    zero = np.zeros(len(column))
    return np.column_stack([column, zero + 1, zero + np.inf, column, zero, zero])


def _too_weak(rule: OffOrAtLeast, program: Program, x: Floats) -> Floats:
    values = program.values(x)
    value = values(rule.variable)
    weak = (value > TOLERANCE) & (value < rule.minimum - TOLERANCE)
    if not weak.any():
        return _NOWHERE
    if rule.excused:
        weak &= ~rule.excused(values)
    column, minimum = program.columns(rule.variable)[weak], rule.minimum[weak]
    zero = np.zeros(len(column))
    # Up first: the energy then comes out of the device's other steps, whereas a remainder that
    # is switched off here only moves to the next step at the same price.
    return np.column_stack([column, minimum, zero + np.inf, column, zero, zero])


def _both(rule: NotBoth, program: Program, x: Floats) -> Floats:
    first = program.columns(rule.first)[rule.first_index]
    second = program.columns(rule.second)[rule.second_index]
    if not (both := np.minimum(x[first], x[second]) > TOLERANCE).any():
        return _NOWHERE
    first, second = first[both], second[both]
    smaller = np.where(x[first] < x[second], first, second)
    zero = np.zeros(len(smaller))
    return np.column_stack([smaller, zero, zero, first + second - smaller, zero, zero])
