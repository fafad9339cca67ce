"""Finds the independent blocks of a program.

A row couples if it sums the power of many devices, like the power balance. Without those rows
the matrix falls apart into blocks, mostly one per device. Blocks that are no device (the grid, the
peak) or a very large one (the roofs' PV) are shared: every group of blocks sees them.
"""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from wattward.planning.model import Model, OffOrAtLeast
from wattward.planning.program import Program
from wattward.series.slots import Bools, Floats, Ints

SHARED = -1
_COUPLING_SHARE = 0.1  # of the devices in a step; a fuse over fewer joins them into one block
_LARGE = 10  # times the median device's power


def minimums(model: Model, program: Program) -> Floats:
    """Per column: the least value above 0 that the rules allow."""
    minimum = np.zeros(len(program.cost))
    for rule in model.rules:
        if isinstance(rule, OffOrAtLeast):
            minimum[program.columns(rule.variable)] = rule.minimum
    return minimum


class Blocks:
    """`of_column` and `of_row` give the block, or `SHARED`, as they do for coupling rows."""

    def __init__(self, model: Model, program: Program) -> None:
        self.model, self.program = model, program
        self.minimum = minimums(model, program)
        self.step, self._device = np.full((2, len(program.cost)), -1)
        self.factor = np.zeros(len(program.cost))  # what a column draws per unit
        numbers: dict[str, int] = {}
        for flow in model.flows:
            columns = program.columns(flow.variable)
            device = np.array([numbers.setdefault(name, len(numbers)) for name in flow.ids])
            self.step[columns], self.factor[columns] = flow.step, flow.factor
            self._device[columns] = device[flow.device]
        entries = program.rows.tocoo()
        row, column = entries.row.astype(np.int64), entries.col.astype(np.int64)
        self.couples = self._coupling_rows(row, column)
        row, column = row[~self.couples[row]], column[~self.couples[row]]
        self.of_row, self.of_column = self._label(row, column)
        self.count = int(self.of_column.max()) + 1
        self._date_other_columns(row, column)

    def _coupling_rows(self, row: Ints, column: Ints) -> Bools:
        is_flow, height = self._device[column] >= 0, len(self.program.row_low)
        row, column = row[is_flow], column[is_flow]
        devices = np.diff(sp.csr_array((np.ones(len(row)), (row, self._device[column]))).indptr)
        devices = np.pad(devices, (0, height - len(devices)))
        most, needed = np.zeros(self.model.problem.steps, dtype=devices.dtype), np.zeros(height)
        np.maximum.at(most, self.step[column], devices[row])
        needed[row] = _COUPLING_SHARE * most[self.step[column]]
        return np.asarray(devices >= needed.clip(min=2))

    def _label(self, row: Ints, column: Ints) -> tuple[Ints, Ints]:
        height, width = self.program.rows.shape
        graph = sp.coo_array((np.ones(len(row)), (row, height + column)), (height + width,) * 2)
        count, label = connected_components(graph, directed=False)
        flows, most_kw = np.flatnonzero(self._device >= 0), np.zeros(count)
        np.maximum.at(most_kw, label[height + flows], self.program.high[flows])
        is_own = (most_kw > 0) & (most_kw <= _LARGE * np.median(self.program.high[flows]))
        is_own[label[height:][self.minimum > 0]] = True
        block = np.where(is_own, is_own.cumsum() - 1, SHARED)[label]
        return block[:height], block[height:]

    def _date_other_columns(self, row: Ints, column: Ints) -> None:
        """A column that is no power, like the choice of a run, takes its rows' earliest step."""
        last = self.model.problem.steps - 1
        step = np.where(self.step < 0, last, self.step)
        of_row = np.full(len(self.of_row), last)
        np.minimum.at(of_row, row, step[column])
        other = self.step[column] < 0
        np.minimum.at(step, column[other], of_row[row[other]])
        self.step = step

    def groups(self, blocks: Ints, columns_each: int) -> list[Ints]:
        """Deal blocks out by size and power, so that each group resembles the whole."""
        own = self.of_column != SHARED
        size = np.bincount(self.of_column[own], minlength=self.count)[blocks]
        power = np.bincount(self.of_column[own], self.minimum[own], self.count)[blocks]
        count = max(1, round(size.sum() / columns_each))
        dealt = blocks[np.lexsort((size, power))]
        return [dealt[first::count] for first in range(count)]
