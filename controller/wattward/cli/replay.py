"""`wattward replay`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from wattward.cli import common
from wattward.errors import InputError


def replay(
    path: Annotated[
        Path, Argument(metavar="RECORDING", help="A state directory, or a mosquitto_sub log.")
    ],
    site_file: Annotated[Path, Option("--site", metavar="SITE.yaml", help="The site file.")],
    start: common.Start = None,
    end: common.End = None,
    trace: common.TraceFile = None,
    report: common.ReportFile = None,
    as_json: common.AsJson = False,
    replan: Annotated[bool, Option("--replan", help="Solve the plans afresh.")] = False,
    at: Annotated[str | None, Option(metavar="TIME", help="Explain one decision.")] = None,
    what_if: Annotated[
        bool, Option("--what-if", help="Simulate this site over the recorded days.")
    ] = False,
    save_case: Annotated[
        Path | None, Option(metavar="DIR", help="Run the what-if, and keep its case.")
    ] = None,
    recorded_site: Annotated[
        Path | None, Option(metavar="SITE.yaml", help="What-if of a log: the site as it was.")
    ] = None,
    recorded_prices: Annotated[
        bool, Option(help="What-if: recorded prices come before the site's tariff.")
    ] = True,
    broker: Annotated[
        str | None, Option(metavar="URL", help="Publish the inbound messages to this broker.")
    ] = None,
    speed: Annotated[float, Option(help="With --broker: this many times as fast.")] = 1.0,
    clock_origin: Annotated[
        str | None,
        Option(metavar="REAL,SITE", help="With --broker: keep recorded times, on a shared clock."),
    ] = None,
) -> None:
    """Run the controller over a recording or an MQTT log."""
    what_if = what_if or save_case is not None
    _refuse_idle_flags(
        "--broker" if broker else "--at" if at else "--what-if" if what_if else "a plain replay",
        {
            "--start": start,
            "--end": end,
            "--trace": trace,
            "--report": report,
            "--replan": replan,
            "--at": at,
            "--what-if": what_if,
            "--recorded-site": recorded_site,
            "--no-recorded-prices": not recorded_prices,
            "--speed": speed != 1,
            "--clock-origin": clock_origin,
        },
    )
    common.require_writable(trace)
    common.require_report_file(report)
    if save_case and save_case.exists() and (save_case.is_file() or any(save_case.iterdir())):
        raise InputError(f"{save_case}: is not empty. Name a new folder for the case.")

    from wattward.cli import replay_modes as modes
    from wattward.replay.source import Source, Span, flag_time_s
    from wattward.site.load import load_site

    site = load_site(site_file)
    source = Source(path, load_site(recorded_site) if recorded_site else site)
    span = Span(flag_time_s("--at", at, site.zone)) if at else Span.of(start, end, site.zone)
    if source.sites[-1].name != site.name and not what_if:
        fix = f"Give the site file of '{source.sites[-1].name}'."
        raise InputError(f"{site_file}: is not the site that {path} was recorded at. {fix}")
    if broker:
        try:
            modes.onto_broker(source, span, site, site_file, broker, speed, clock_origin, as_json)
        except ConnectionError as cause:
            common.err.print(f"The replay has stopped. {cause}", soft_wrap=True)
            raise Exit(1) from None
    elif at:
        modes.explain_one(source, span, site, replan, as_json)
    elif what_if:
        modes.what_if(source, span, site, recorded_prices, save_case, trace, report, as_json)
    else:
        modes.as_it_happened(source, span, site, replan, trace, report, as_json)


_FLAGS = {
    "a plain replay": ("--start", "--end", "--trace", "--report", "--replan"),
    "--at": ("--replan",),
    "--what-if": (
        "--start",
        "--end",
        "--trace",
        "--report",
        "--recorded-site",
        "--no-recorded-prices",
    ),
    "--broker": ("--start", "--end", "--speed", "--clock-origin"),
}


def _refuse_idle_flags(mode: str, flags: dict[str, object]) -> None:
    for flag, value in flags.items():
        if value and flag not in (mode, *_FLAGS[mode]):
            raise InputError(f"{flag} has no meaning with {mode}. Leave it out.")
