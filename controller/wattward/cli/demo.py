"""`wattward demo`."""

import signal
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

import typer
from typer import Option

from wattward.cli import common
from wattward.errors import InputError

_ROWS = {
    "Bill ({currency})": "{bill:,.2f}",
    "Battery wear ({currency})": "{wear:,.2f}",
    "Peak (kW)": "{peak_kw:.1f}",
    "Cars served": "{cars_served} of {cars}",
    "Energy missed (kWh)": "{missed_kwh:.1f}",
    "Left in the battery (kWh)": "{stored_kwh:.1f}",
    "Steps over a grid limit": "{overloaded_steps}",
}


def demo(
    hours: Annotated[float, Option(help="How much of the building's time to play.")] = 24,
    http: Annotated[
        str | None,
        Option(
            metavar="HOST:PORT|off",
            help="Where to serve the pages. Default: 127.0.0.1:8080, or a free port.",
        ),
    ] = None,
    seed: Annotated[int, Option(min=0, help="Another seed gives other cars and weather.")] = 1,
    speed: Annotated[float, Option(help="Seconds of the building's time per second.")] = 720,
    as_json: common.AsJson = False,
) -> None:
    """Watch the real daemon run a generated building of 15 flats, a day in two minutes."""
    import structlog

    from wattward.series.clock import HOUR_S, iso
    from wattward_sim.demo.building import START_S, generate
    from wattward_sim.demo.child import ChildFailed
    from wattward_sim.demo.play import play
    from wattward_sim.immediate import charge_immediately
    from wattward_sim.window import Window

    _require_sensible(hours, speed)
    http, token = _access(http)
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())  # the view says it all
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda number, _: sys.exit(128 + number))
    common.err.print("A generated building: 15 flats with chargers, PV and a battery.")
    with TemporaryDirectory(prefix="wattward-demo-") as folder:
        case = generate(Path(folder), hours, seed)
        window = Window.of(case, end=iso(START_S + hours * HOUR_S))
        try:
            result = play(case, window, Path(folder), speed, common.err, http, token)
        except ChildFailed as failure:
            common.err.print(str(failure), soft_wrap=True)
            raise typer.Exit(2 if failure.status == 2 else 1) from None
    immediate = charge_immediately(case, window).summary()
    if as_json:
        common.print_json(result | {"immediate": immediate})
    else:
        _print_result(hours, result, immediate)


def _require_sensible(hours: float, speed: float) -> None:
    if not 0.25 <= hours <= 168:
        raise InputError("--hours: give a number from 0.25 to 168.")
    if not 1 <= speed <= 3000:
        raise InputError("--speed: give a number from 1 to 3000.")


def _access(http: str | None) -> tuple[str | None, str | None]:
    """The address, and the user's token if that address needs one."""
    from wattward.site.service import http_address
    from wattward.site.web import WebSettings
    from wattward.web.address import host_of, is_loopback
    from wattward.web.token import token_for

    try:
        http = http and http_address(http)
    except ValueError as cause:
        raise InputError(f"--http: {cause}.") from None
    if not http or http == "off" or is_loopback(host_of(http)):
        return http, None
    return http, token_for(http, WebSettings(), Path())


def _print_result(hours: float, result: dict[str, Any], immediate: dict[str, Any]) -> None:
    from wattward.cli.tables import new_table

    table = new_table(f"{hours:g} h of a generated building", "", "Wattward", "Immediate charging")
    for label, cell in _ROWS.items():
        table.add_row(label.format(**result), cell.format(**result), cell.format(**immediate))
    common.out.print(table)
    if hours < 24:
        common.out.print("Only whole days compare fairly: the plan looks beyond the end.")
    elif (saving := immediate["bill"] - result["bill"]) > 0:
        common.out.print(f"The bill is {saving / immediate['bill']:.0%} lower.")
