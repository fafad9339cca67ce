"""Reads the coefficients out of cvxpy's linear constraints.

cvxpy's own compiler handles any convex problem, and takes longer over one of ours than a whole
closed-loop step may. Sums and products with constants, which is nearly all that assets write,
are read off the expression tree here. For any other atom cvxpy supplies the gradient.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.atoms.affine.binary_operators import MulExpression
from cvxpy.atoms.affine.unary_operators import NegExpression

from wattward.series.slots import Floats, Ints


class _Entries(NamedTuple):
    rows: Ints
    columns: Ints
    values: Floats


@dataclass(frozen=True)
class Rows:
    """`low <= matrix @ x <= high`."""

    matrix: sp.csc_array
    low: Floats
    high: Floats
    counts: list[int]  # of rows, per constraint


def rows_of(constraints: Iterable[Any], first_column: Mapping[int, int], width: int) -> Rows:
    """`first_column` says where each variable, by its id, begins in x."""
    entries: list[_Entries] = []
    lows, highs, height = [], [], 0
    for constraint in constraints:
        expression = constraint.expr  # equals 0, or is at most 0
        reader = _Reader(first_column, expression.size, height)
        reader.add(expression, np.ones(expression.size))
        entries += reader.entries
        is_equation = isinstance(constraint, cp.constraints.Equality)
        lows.append(-reader.constant if is_equation else np.full(expression.size, -np.inf))
        highs.append(-reader.constant)
        height += expression.size
    rows, columns, values = (np.concatenate(part) for part in zip(*entries, strict=True))
    matrix = sp.csc_array((values, (rows, columns)), shape=(height, width))
    matrix.eliminate_zeros()
    return Rows(matrix, np.concatenate(lows), np.concatenate(highs), [len(x) for x in lows])


class _Reader:
    def __init__(self, first_column: Mapping[int, int], size: int, first_row: int) -> None:
        self._first_column, self._first_row = first_column, first_row
        self.entries: list[_Entries] = []
        self.constant = np.zeros(size)

    def add(self, node: Any, scale: Floats) -> None:
        """Add an expression, times a factor for each row."""
        kind, args = type(node), node.args
        if kind is cp.Variable and node.size == len(scale):
            own = np.arange(node.size)
            self._append(node, own, own, scale)
        elif kind is cp.Constant:
            self.constant += scale * node.value
        elif kind is AddExpression:
            for term in args:
                self.add(term, scale)
        elif kind is NegExpression:
            self.add(args[0], -scale)
        elif kind is cp.multiply and type(args[0]) is cp.Constant:
            self.add(args[1], scale * args[0].value)
        elif kind is MulExpression and type(args[1]) is cp.Variable and sp.issparse(args[0].value):
            self._append_matrix(args[1], args[0].value.tocsc(), scale)
        else:
            self._add_by_gradient(node, scale)

    def _add_by_gradient(self, node: Any, scale: Floats) -> None:
        if not node.is_affine():
            raise TypeError(f"constraints must be linear, unlike {node}")
        for variable in node.variables():
            variable.value = np.zeros(variable.size)
        self.constant += scale * node.value
        for variable, gradient in node.grad.items():
            by_row = gradient.T if sp.issparse(gradient) else np.atleast_2d(gradient).T
            self._append_matrix(variable, sp.csc_array(by_row), scale)

    def _append_matrix(self, variable: Any, matrix: sp.csc_array, scale: Floats) -> None:
        columns = np.repeat(np.arange(variable.size), np.diff(matrix.indptr))
        self._append(variable, matrix.indices, columns, matrix.data * scale[matrix.indices])

    def _append(self, variable: Any, rows: Ints, columns: Ints, values: Floats) -> None:
        first_column = self._first_column[variable.id]
        self.entries.append(_Entries(rows + self._first_row, columns + first_column, values))
