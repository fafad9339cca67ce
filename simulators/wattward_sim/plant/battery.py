"""A battery that follows its setpoint, or its own meter when it has none."""

from wattward.control.events import BatteryReading, Event
from wattward.site.devices import Battery
from wattward_sim.plant.device import Device

_EMPTY_KWH = 1e-9


class BatteryPack(Device):
    def __init__(self, battery: Battery) -> None:
        super().__init__(battery.id)
        self.battery = battery
        self._before_kwh = battery.kwh(battery.initial_soc_pct)
        self._net_kwh = 0.0  # on the AC side, in this step

    @property
    def stored_kwh(self) -> float:
        """Losses apply to each step's net energy, so that a trace's means give the same level."""
        battery, net_kwh = self.battery, self._net_kwh
        gain = battery.charge_efficiency if net_kwh > 0 else 1 / battery.discharge_efficiency
        return self._before_kwh + gain * net_kwh

    def end_step(self) -> None:
        self._before_kwh, self._net_kwh = self.stored_kwh, 0.0

    @property
    def room_kwh(self) -> float:
        """What it can still take, on the AC side."""
        below_kwh = self.battery.ceiling_kwh - self._before_kwh
        return below_kwh / self.battery.charge_efficiency - self._net_kwh

    @property
    def spare_kwh(self) -> float:
        """What it can still give, on the AC side."""
        above_kwh = self._before_kwh - self.battery.kwh(self.battery.min_soc_pct)
        return above_kwh * self.battery.discharge_efficiency + self._net_kwh

    def settle(self, now_s: float, others_kw: float) -> None:
        setpoint = self.valid_setpoint(now_s)
        self.follow(setpoint.power_kw if setpoint and not setpoint.self_consumption else -others_kw)

    def follow(self, wanted_kw: float) -> None:
        most_in_kw = self.battery.max_charge_kw * (self.room_kwh > _EMPTY_KWH)
        most_out_kw = self.battery.max_discharge_kw * (self.spare_kwh > _EMPTY_KWH)
        self.drawn_kw = min(most_in_kw, max(-most_out_kw, wanted_kw))

    def next_change_s(self, now_s: float) -> float:
        lapse_s = super().next_change_s(now_s)
        if not self.drawn_kw:
            return lapse_s
        left_kwh = self.room_kwh if self.drawn_kw > 0 else self.spare_kwh
        return min(lapse_s, now_s + 3600 * left_kwh / abs(self.drawn_kw))

    def run(self, now_s: float, hours: float) -> None:
        energy_kwh = self.drawn_kw * hours
        self._net_kwh += min(max(0.0, self.room_kwh), max(-max(0.0, self.spare_kwh), energy_kwh))

    def report(self, now_s: float) -> list[Event]:
        soc_pct = min(100.0, max(0.0, 100 * self.stored_kwh / self.battery.capacity_kwh))
        return [BatteryReading(self.id, self.drawn_kw, soc_pct)]
