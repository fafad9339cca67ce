"""The connection to the grid and the circuits behind it."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from wattward.site.base import Conflict, Device, Efficiency, Name, NonNegative, Positive, Section


class Grid(Section):
    max_import_kw: NonNegative | None = None
    max_export_kw: NonNegative | None = None
    max_current_a: Positive | None = None
    max_imbalance_a: Positive | None = None
    voltage_v: Annotated[float, Field(ge=100, le=400)] = 230
    phase_count: Annotated[int, Field(ge=1, le=3)] = 3
    fallback_load_kw: NonNegative = 0

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if self.max_import_kw is None and self.max_current_a is None:
            raise Conflict("give max_import_kw, max_current_a or both")
        return self

    @property
    def import_limit_kw(self) -> float:
        return min(self._fuse_kw, math.inf if self.max_import_kw is None else self.max_import_kw)

    @property
    def export_limit_kw(self) -> float:
        if self.max_export_kw is None:
            return self.import_limit_kw
        return min(self._fuse_kw, self.max_export_kw)

    @property
    def _fuse_kw(self) -> float:
        return (self.max_current_a or math.inf) * self.voltage_v * self.phase_count / 1000


class Circuit(Device):
    max_current_a: Positive
    parent: Name | None = None
    metered: bool = False
    other_load_a: NonNegative = 0


class Converter(Device):
    """Joins a DC bus to the site's AC wiring, as a hybrid inverter does."""

    max_kw: Positive  # on the AC side, each way
    efficiency: Efficiency = 0.96

    @property
    def into_bus_kw(self) -> float:
        """The most that the devices on the bus may draw together."""
        return self.max_kw * self.efficiency

    @property
    def out_of_bus_kw(self) -> float:
        return self.max_kw / self.efficiency
