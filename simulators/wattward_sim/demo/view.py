"""The demo on the screen: a picture that moves, or one line an hour where there is no terminal."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from wattward.series.clock import HOUR_S, local_text
from wattward.series.slots import Floats, Slots
from wattward.site.model import Site
from wattward_sim.demo.watcher import Watcher
from wattward_sim.window import Window

_COLUMNS = 64
_BARS = " ▁▂▃▄▅▆▇█"
_ASCII_BARS = " .:-=+*#@"


class View:
    def __init__(self, site: Site, window: Window, watcher: Watcher, console: Console) -> None:
        self._site, self._window, self._seen, self._console = site, window, watcher, console
        self._edges_s = np.linspace(window.start_s, window.end_s, _COLUMNS + 1)
        self._buy = Slots(window.edges_s, window.buy)
        self._cars_kw, self._grid_kw = np.zeros(_COLUMNS), np.zeros(_COLUMNS)
        self._line_due_s = window.start_s + 1
        self.addresses: list[Text] = []

    def announce(self, addresses: dict[str, str]) -> None:
        """On a terminal they head the picture, which is cut at its foot if it is too tall."""
        self.addresses = [
            Text.assemble(f"{label}: ", (url, "underline")) for label, url in addresses.items()
        ]
        if not self._console.is_interactive:
            for line in self.addresses:
                self._console.print(line, soft_wrap=True)

    @contextmanager
    def shown(self) -> Iterator[Callable[[float], None]]:
        """Yields a function that shows the site as it is at a time."""
        if not self._console.is_interactive:
            yield self._print_line
            return
        with Live(console=self._console, auto_refresh=False, transient=True) as live:
            yield lambda now_s: live.update(self._picture(now_s), refresh=True)

    def _print_line(self, now_s: float) -> None:
        if self._line_due_s <= now_s < self._window.end_s:
            self._line_due_s = (now_s // HOUR_S + 1) * HOUR_S
            self._console.print(f"{self._headline(now_s)}  {self._flows()}", soft_wrap=True)

    def _picture(self, now_s: float) -> RenderableType:
        now_s = min(max(now_s, self._window.start_s), self._window.end_s - 1)
        column = int(self._edges_s.searchsorted(now_s, side="right")) - 1
        self._cars_kw[column], self._grid_kw[column] = self._seen.cars_kw, self._seen.grid_kw
        prices, limit_kw = self._buy.mean_over(self._edges_s), self._site.grid.import_limit_kw
        lowest = 0.9 * prices.min()
        return Group(
            *self.addresses,
            Text(self._headline(now_s), "bold"),
            Text(self._flows()),
            self._strip("Price", (prices - lowest) / (prices.max() - lowest), "yellow"),
            self._strip("Cars", self._cars_kw / limit_kw, "green"),
            self._strip("Import", self._grid_kw / limit_kw, "cyan"),
            self._cars(),
        )

    def _headline(self, now_s: float) -> str:
        site, seen = self._site, self._seen
        return (
            f"{local_text(now_s, site.zone, '%a %H:%M')}  {self._buy.at(now_s):.2f} "
            f"{site.currency}/kWh  daemon {seen.status}, {seen.plans:3} plans"
        )

    def _flows(self) -> str:
        seen, battery = self._seen, self._seen.battery
        load_kw = max(0.0, seen.load_kw)  # the readings that it comes from are not of one instant
        return (
            f"kW: grid {seen.grid_kw:z5.1f}  PV {seen.pv_kw:4.1f}  flats {load_kw:4.1f}  "
            f"cars {seen.cars_kw:z4.1f}  battery {battery.power_kw:z5.1f} ({battery.soc_pct:.0f}%)"
        )

    def _strip(self, label: str, shares: Floats, colour: str) -> Text:
        bars = _ASCII_BARS if self._console.options.ascii_only else _BARS
        heights = np.ceil(shares.clip(0, 1) * (len(bars) - 1) - 0.05).astype(int)
        return Text.assemble(f"{label:8}", ("".join(bars[height] for height in heights), colour))

    def _cars(self) -> Table:
        seen = self._seen
        table = Table("Charger", "kW", "", "kWh", "Leaves", "Why", box=None, pad_edge=False)
        table.columns[1].justify = table.columns[3].justify = "right"
        for name in self._site.charger:
            if name not in seen.cars or name not in seen.requests:
                table.add_row(name, style="dim")
                continue
            car, request, told = seen.cars[name], seen.requests[name], seen.setpoints.get(name)
            table.add_row(
                name,
                f"{car.power_kw:4.1f}",
                ProgressBar(request.energy_kwh, car.session_kwh or 0, 10, complete_style="green"),
                f"{car.session_kwh:4.1f}/{request.energy_kwh:4.1f}",
                local_text(request.departure_s or 0, self._site.zone, "%H:%M"),
                Text(told.reason if told else "", no_wrap=True),
            )
        return table
