"""The power of every device over a window."""

import csv
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from wattward.errors import InputError
from wattward.series.clock import HOUR_S, iso
from wattward.series.slots import Floats
from wattward.site.model import Site
from wattward_sim.window import Window


@dataclass(frozen=True, eq=False)
class Trace:
    """Mean power of each device in each step; sources are positive when they supply."""

    site: Site
    window: Window
    power_kw: dict[str, Floats]

    def of(self, device_id: str) -> Floats:
        return self.power_kw.get(device_id, self._zeros)

    def total_kw(self, device_ids: Iterable[str]) -> Floats:
        return sum((self.of(name) for name in device_ids), self._zeros)

    @cached_property
    def hours(self) -> Floats:
        return np.diff(self.window.edges_s) / HOUR_S

    @cached_property
    def grid_kw(self) -> Floats:
        drawing = (name for name in self._names if name not in self.site.sources)
        return self.window.load_kw + self.total_kw(drawing) - self.total_kw(self.site.sources)

    def write_csv(self, path: Path) -> None:
        pv_ids = [pv.id for pv in self.site.pv]
        columns = {"grid_kw": self.grid_kw, "load_kw": self.window.load_kw}
        columns["pv_kw"] = self.total_kw(pv_ids)
        columns |= {f"{name}_kw": self.of(name) for name in self._names if name not in pv_ids}
        columns |= {"buy_price": self.window.buy, "sell_price": self.window.sell}
        table = np.column_stack(list(columns.values())).round(7) + 0.0
        try:
            with path.open("w", newline="", encoding="utf-8") as file:
                writer = csv.writer(file)
                writer.writerow(["time", *columns])
                for time_s, row in zip(self.window.edges_s[:-1], table, strict=True):
                    writer.writerow([iso(time_s), *row.tolist()])
        except OSError as cause:
            raise InputError(f"{path}: cannot be written: {cause.strerror}.") from None

    def converted_kw(self, converter_id: str) -> Floats:
        """What a converter draws on its AC side."""
        members, sources = self.site.bus[converter_id], self.site.sources
        drawn = (-self.of(name) if name in sources else self.of(name) for name in members)
        return sum(drawn, self.of(converter_id))

    @property
    def _names(self) -> list[str]:
        """A converter's power is its loss."""
        return [*self.site.device, *self.site.bus]

    @cached_property
    def _zeros(self) -> Floats:
        return np.zeros(self.window.steps)
