"""`wattward size`."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wattward.cli import common
from wattward.errors import InputError

if TYPE_CHECKING:
    from wattward_sim.sizing.appraisal import Appraisal, Prices
    from wattward_sim.sizing.sweep import Size, Sweep
    from wattward_sim.sizing.trial import Study, Trial


def _axis(text: str) -> Any:
    return typer.Option(help=text, metavar="VALUES", rich_help_panel="Sweep: 5,10,20 or 10:100:10")


def _price(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="Payback and recommendation")


def size(
    folder: common.CaseFolder,
    capacity: Annotated[str | None, _axis("Capacities in kWh.")] = None,
    hours: Annotated[str | None, _axis("Hours to charge from empty.")] = None,
    power: Annotated[str | None, _axis("Charging powers in kW.")] = None,
    grid_limit: Annotated[str | None, _axis("Import limits in kW.")] = None,
    battery_price: Annotated[float | None, _price("Installed, per kWh.")] = None,
    power_price: Annotated[float, _price("Installed, per kW, on top.")] = 0,
    lifetime: Annotated[float, _price("The battery's life in years.")] = 10,
    grid_price: Annotated[float, _price("Yearly fee per kW of grid limit.")] = 0,
    max_missed_pct: Annotated[float, _price("Share of their energy that cars may miss.")] = 0,
    battery: Annotated[str | None, typer.Option(help="Size this one, not the largest.")] = None,
    closed_loop: Annotated[
        bool, typer.Option("--closed-loop", help="Run the live controller. Much slower.")
    ] = False,
    start: common.Start = None,
    end: common.End = None,
    workers: Annotated[int | None, typer.Option(min=1, help="One per core if absent.")] = None,
    scheduler: Annotated[str | None, typer.Option(help="Run on this Dask cluster.")] = None,
    chart: Annotated[Path | None, typer.Option(help="Draw the costs in this SVG file.")] = None,
    report: common.ReportFile = None,
    as_json: common.AsJson = False,
) -> None:
    """Compare a case's cost over battery capacity, power and grid limit."""
    from wattward_sim.sizing.appraisal import Appraisal
    from wattward_sim.sizing.flags import within
    from wattward_sim.sizing.sweep import battery_to_size
    from wattward_sim.sizing.trial import Study

    asked = _sweep(capacity, hours, power, grid_limit)
    prices = _prices(battery_price, power_price, lifetime, grid_price)
    within("--max-missed-pct", max_missed_pct, 0, 100)
    if scheduler == "":
        raise InputError("--scheduler: the address is empty. Write it as tcp://HOST:PORT.")
    if workers and scheduler:
        raise InputError("--workers: a cluster has its own. Leave out --workers or --scheduler.")
    if chart and chart.suffix.lower() != ".svg":
        raise InputError(f"--chart: {chart} would hold SVG. Give it a name that ends in .svg.")
    common.require_writable(chart)
    common.require_report_file(report)
    case, window = common.open_case(folder, None, start, end)

    sized = battery_to_size(case.site, window, battery)
    study = Study(case, window, sized, closed_loop, max_missed_pct)
    sweep = asked.or_around(sized, case.site.grid)
    appraisal = Appraisal(study, _run(study, sweep.sizes(), workers, scheduler), prices)
    if as_json:
        common.print_json(appraisal.summary())
    else:
        _print(appraisal)
    if chart:
        _draw(appraisal, sweep, chart)
    if report:
        from wattward_sim.report.sizes import size_report

        with common.progress_bar("Writing the report"):
            size_report(appraisal, sweep).write(report)


def _sweep(capacity: str | None, hours: str | None, power: str | None, grid: str | None) -> "Sweep":
    from wattward_sim.sizing.flags import values_of
    from wattward_sim.sizing.sweep import Sweep

    return Sweep(
        capacities_kwh=values_of("--capacity", capacity, 0, 1e5),
        hours=values_of("--hours", hours, 0.1, 1000),
        powers_kw=values_of("--power", power, 0.01, 1e5),
        grid_limits_kw=values_of("--grid-limit", grid, 0, 1e5),
    )


def _prices(per_kwh: float | None, per_kw: float, years: float, grid: float) -> "Prices | None":
    from wattward_sim.sizing.appraisal import Prices
    from wattward_sim.sizing.flags import within

    within("--lifetime", years, 0.1, 100)
    if per_kwh is None:
        if per_kw or grid:
            raise InputError("--power-price and --grid-price need --battery-price. Give it too.")
        return None
    return Prices(
        battery_per_kwh=within("--battery-price", per_kwh, 0, 1e9),
        battery_per_kw=within("--power-price", per_kw, 0, 1e9),
        lifetime_years=years,
        grid_per_kw_year=within("--grid-price", grid, 0, 1e9),
    )


def _run(
    study: "Study", sizes: "list[Size]", workers: int | None, scheduler: str | None
) -> "list[Trial]":
    from wattward.planning.plan import PlanningError
    from wattward_sim.sizing.runners import WorkerLost, on_cluster, on_cores

    if scheduler is None:
        running = on_cores(study, sizes, workers)
    else:
        running = on_cluster(study, sizes, scheduler)
    trials = []
    try:
        with closing(running), common.progress_bar(f"Trying {len(sizes):,} sizes") as progress:
            for trial in running:
                trials.append(trial)
                progress(len(trials) / len(sizes))
                if not common.err.is_terminal:
                    common.err.print(f"{len(trials)}/{len(sizes)}: {trial.size}", soft_wrap=True)
    except (PlanningError, WorkerLost) as cause:
        common.err.print(f"The sweep stopped: {cause}.", soft_wrap=True)
        raise typer.Exit(1) from None
    return trials


def _print(appraisal: "Appraisal") -> None:
    from wattward_sim.sizing.terminal import bar_chart, size_table

    common.out.print(size_table(appraisal), bar_chart(appraisal))
    for line in (appraisal.verdict(), *appraisal.caveats()):
        common.out.print(line, soft_wrap=True)


def _draw(appraisal: "Appraisal", sweep: "Sweep", path: Path) -> None:
    from wattward_sim.sizing.chart import svg_chart

    try:
        path.write_text(svg_chart(appraisal, sweep.curves()), encoding="utf-8")
    except OSError as cause:
        raise InputError(f"--chart: {path} cannot be written: {cause.strerror}.") from None
