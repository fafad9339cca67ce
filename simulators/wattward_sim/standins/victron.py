"""A Victron GX with ESS. It retains nothing, speaks only while it is kept alive and then only of
changes, and holds the grid at its setpoint rather than the battery. Without a grid meter, it
gives the inverter's own input as the grid.
"""

import json
import math
from collections.abc import Iterator

from wattward.control.decision import Setpoint
from wattward_sim.standins.box import VOLTAGE_V, Box, Scene, lasting, phase_watts

_ALIVE_S, _OVERRIDE_S = 60.0, 180.0
_OVERRIDE, _STORED = "hub4/0/Overrides/Setpoint", "settings/0/Settings/CGwacs/AcPowerSetPoint"


class VictronGx(Box):
    def __init__(self, portal: str, battery: str, pv: str | None = None, phases: int = 3) -> None:
        super().__init__()
        self._portal, self._battery, self._pv, self._phases = portal, battery, pv, phases
        self.listens = [f"R/{portal}/keepalive", f"W/{portal}/{_OVERRIDE}", f"W/{portal}/{_STORED}"]
        self.override_w: float | None = None
        self.flash_writes = self.full_publishes = self.dynamic_ess = 0
        self.failed_phase: int | None = None  # of the grid meter
        self.has_meter, self.runs_without_meter = True, False
        self._alive_s = self._written_s = -math.inf
        self._wants_all = False

    def hear(self, topic: str, text: str, retained: bool) -> None:
        if topic.endswith("/keepalive"):
            self._alive_s = self.now_s
            self._wants_all |= "suppress-republish" not in text
        elif topic.endswith(_OVERRIDE):
            self.override_w, self._written_s = json.loads(text)["value"], self.now_s
        else:
            self.flash_writes += 1

    def setpoints(self, scene: Scene) -> list[Setpoint]:
        if self.now_s - self._written_s > _OVERRIDE_S:
            self.override_w = None
        if self.override_w is None:
            return [lasting("battery", self._battery, 0.0, on_its_own=True)]
        others_kw = scene["grid"].power_kw - scene[self._battery].power_kw
        return [lasting("battery", self._battery, self.override_w / 1000 - others_kw)]

    def report(self, scene: Scene) -> None:
        if self.now_s - self._alive_s > _ALIVE_S:
            return
        say = self.say if self._wants_all else self.say_if_changed
        for path, value in self._values(scene):
            say(f"N/{self._portal}/{path}", {"value": value})
        if self._wants_all:
            self.say(f"N/{self._portal}/full_publish_completed", {"value": int(self.now_s)})
            self.full_publishes, self._wants_all = self.full_publishes + 1, False
        if self.is_time_for("heartbeat", 3):
            self.say(f"N/{self._portal}/heartbeat", {"value": int(self.now_s)})

    def _values(self, scene: Scene) -> Iterator[tuple[str, float | str | None]]:
        battery, count = scene[self._battery], self._phases
        pv_w = 1000 * scene[self._pv].power_kw if self._pv else 0.0
        grid_w = phase_watts(scene["grid"]) if count == 3 else [1000 * scene["grid"].power_kw]
        if not self.has_meter and not self.runs_without_meter:  # the loads are ahead of it
            grid_w = [(1000 * battery.power_kw - pv_w) / count] * count
        for index in range(3):
            stem = f"system/0/Ac/{{}}/L{index + 1}"
            is_read = index < count and index + 1 != self.failed_phase
            power_w = grid_w[index] if is_read else 0.0
            load_w = round(power_w + (pv_w - 1000 * battery.power_kw) / count, 1)
            yield f"{stem.format('Grid')}/Power", power_w if is_read else None
            yield (
                f"{stem.format('Grid')}/Current",
                round(power_w / VOLTAGE_V, 2) if is_read else None,
            )
            yield f"{stem.format('Consumption')}/Power", load_w if is_read else None
            # Two thirds of the PV are on an AC inverter, which is gone at night.
            yield (
                f"{stem.format('PvOnGrid')}/Power",
                pv_w * 2 / 3 / count if pv_w and index < count else None,
            )
            yield f"{stem.format('PvOnOutput')}/Power", None
        yield "system/0/Ac/Grid/NumberOfPhases", count
        yield "system/0/Ac/In/0/ServiceType", "grid" if self.has_meter else "vebus"
        yield "system/0/Ac/In/1/ServiceType", None
        yield "system/0/Dc/Pv/Power", pv_w / 3 if self._pv else None
        yield "system/0/Dc/Battery/Power", round(1000 * battery.power_kw, 1)
        yield "system/0/Dc/Battery/Soc", round(battery.soc_pct, 1)
        yield _OVERRIDE, self.override_w
        yield "settings/0/Settings/DynamicEss/Mode", self.dynamic_ess
        yield "settings/0/Settings/CGwacs/Hub4Mode", 1
        yield "settings/0/Settings/CGwacs/RunWithoutGridMeter", int(self.runs_without_meter)
