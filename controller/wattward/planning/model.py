"""The MILP while it is being written down: assets add variables, constraints, costs and rules."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from wattward.planning.plan import Shortfall, Turn
from wattward.planning.problem import Problem
from wattward.series.slots import Bools, Floats, Ints

TOLERANCE = 1e-4  # kW or kWh

Variable = Any  # cvxpy's classes carry no usable types
Expression = Any
Values = Callable[[Variable], Floats]


def matrix(rows: Ints, columns: Ints, values: Floats | float, shape: tuple[int, int]) -> Any:
    """A sparse matrix from its entries."""
    order = columns.argsort(kind="stable")
    starts = columns[order].searchsorted(np.arange(shape[1] + 1))
    data = np.full(len(rows), values, dtype=float)[order]
    return sp.csc_array((data, rows[order], starts), shape=shape)


def increase(first: Bools) -> Any:
    """The matrix that takes levels to their increase; where `first`, from a level of 0."""
    own, later = np.arange(len(first)), np.flatnonzero(~first)
    signs = np.concatenate([np.ones(len(own)), -np.ones(len(later))])
    rows, columns = np.concatenate([own, later]), np.concatenate([own, later - 1])
    return matrix(rows, columns, signs, (len(own), len(own)))


@dataclass(frozen=True, slots=True)
class Flow:
    """Entry i of `variable`, times `factor[i]`, is what `ids[device[i]]` draws in `step[i]`."""

    variable: Variable
    ids: Sequence[str]
    device: Ints
    step: Ints
    factor: Floats


@dataclass(frozen=True, slots=True)
class Constraint:
    """An equation may be `solved_for` a variable with one entry per row, such as a level."""

    name: str
    relation: Any
    solved_for: Variable | None


@dataclass(frozen=True, slots=True)
class Cost:
    name: str
    variable: Variable
    price: Floats | float
    is_money: bool


@dataclass(frozen=True, slots=True)
class OffOrAtLeast:
    """Each entry is 0 or at least its minimum, unless `excused` says so for a solution."""

    variable: Variable
    minimum: Floats
    excused: Callable[[Values], Bools] | None = None


@dataclass(frozen=True, slots=True)
class NotBoth:
    """Entry `first_index[i]` of one variable or `second_index[i]` of the other is 0."""

    first: Variable
    second: Variable
    first_index: Ints
    second_index: Ints


@dataclass
class Findings:
    """What assets see in a solution. Any fault means that it must not be used."""

    faults: list[str] = field(default_factory=list)
    shortfalls: list[Shortfall] = field(default_factory=list)
    levels: dict[str, Floats] = field(default_factory=dict)
    curtailed_kw: dict[str, Floats] = field(default_factory=dict)
    peak_budget_kw: float | None = None
    turns: list[Turn] = field(default_factory=list)

    def require_within(self, what: str, values: Any, low: Any, high: Any) -> None:
        slack = 10 * TOLERANCE
        if not np.all((values >= low - slack) & (values <= high + slack)):
            self.faults.append(f"{what} is out of range")


class Model:
    """Rules are the integer part. The solver adds them only where a solution breaks them."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.bounds: dict[int, tuple[Variable, Floats, Floats]] = {}
        self.varied: dict[int, tuple[Floats, Floats]] = {}  # bounds, one row per other scenario
        self.constraints: list[Constraint] = []
        self.costs: list[Cost] = []
        self.rules: list[OffOrAtLeast | NotBoth] = []
        self.flows: list[Flow] = []
        self.choices: list[Variable] = []

    def variable(
        self, name: str, size: int, low: Floats | float = 0.0, high: Floats | float = np.inf
    ) -> Variable:
        variable = cp.Variable(size, name=name)
        self.bounds[variable.id] = (variable, np.full(size, low, float), np.full(size, high, float))
        return variable

    def choice(self, name: str, size: int) -> Variable:
        """Entries of 0 or 1 that stand in for each other, so a search must take all at once."""
        self.choices.append(variable := self.variable(name, size, high=1.0))
        self.rules.append(OffOrAtLeast(variable, np.ones(size)))
        return variable

    def vary(self, variable: Variable, lows: Sequence[Floats], highs: Sequence[Floats]) -> None:
        """Give a variable's bounds in each other scenario. Scenarios differ in nothing else."""
        if self.problem.scenarios:
            self.varied[variable.id] = (np.array(lows, dtype=float), np.array(highs, dtype=float))

    def extremes(self, variable: Variable) -> tuple[Floats, Floats]:
        """The widest bounds over all scenarios."""
        _, low, high = self.bounds[variable.id]
        if variable.id in self.varied:
            lows, highs = self.varied[variable.id]
            return np.minimum(low, lows.min(axis=0)), np.maximum(high, highs.max(axis=0))
        return low, high

    def require(self, name: str, relation: Any, solved_for: Variable | None = None) -> None:
        self.constraints.append(Constraint(name, relation, solved_for))

    def pay(self, name: str, variable: Variable, price: Floats | float) -> None:
        """A cost in real money."""
        self.costs.append(Cost(name, variable, price, is_money=True))

    def prefer_less(self, name: str, variable: Variable, price: Floats | float) -> None:
        """A cost that only steers: a penalty, a tie-break or a value beyond the horizon."""
        self.costs.append(Cost(name, variable, price, is_money=False))

    def not_both(self, first: Variable, second: Variable) -> None:
        index = np.arange(first.size)
        self.rules.append(NotBoth(first, second, index, index))

    def draws(self, variable: Variable, ids: Sequence[str], factor: Floats | float = 1.0) -> Flow:
        """Declare a variable with one entry per device and step, device by device, as power."""
        device, step = np.divmod(np.arange(variable.size), self.problem.steps)
        self.flows.append(Flow(variable, ids, device, step, np.full(variable.size, factor, float)))
        return self.flows[-1]

    def total_kw(self, flows: Sequence[Flow]) -> Expression:
        """What `flows` draw together in each step."""
        steps = self.problem.steps
        terms = []
        for flow in flows:
            size = len(flow.step)
            if size == steps and (flow.step == np.arange(steps)).all():
                is_plain = (flow.factor == 1).all()
                terms.append(flow.variable if is_plain else cp.multiply(flow.factor, flow.variable))
            else:
                sums = matrix(flow.step, np.arange(size), flow.factor, (steps, size))
                terms.append(sums @ flow.variable)
        return cp.sum(terms)

    def most_kw(self, sign: int) -> Floats:
        """The most that all flows could draw (+1) or supply (-1) in each step."""
        total_kw = np.zeros(self.problem.steps)
        for flow in self.flows:
            low, high = self.extremes(flow.variable)
            most = np.maximum(sign * flow.factor * low, sign * flow.factor * high).clip(min=0)
            total_kw += np.bincount(flow.step, most, len(total_kw))
        return total_kw
