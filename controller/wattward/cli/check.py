"""`wattward check`."""

import io
import sys
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from wattward.cli.common import out
from wattward.cli.run import Broker, SiteFile
from wattward.errors import InputError

if TYPE_CHECKING:
    from pathlib import Path

    from wattward.site.model import Site

_USUAL_S, _LONGEST_S = 30.0, 3600.0


def check(
    site_file: SiteFile,
    live: Annotated[
        bool, Option("--live", help="Also listen to the devices, commanding nothing.")
    ] = False,
    broker: Broker = None,
    seconds: Annotated[
        float | None, Option(metavar="N", help="How long --live listens; 30 if not given.")
    ] = None,
) -> None:
    """Validate a site and describe it. With --live, exit with 1 if a signal is missing or odd."""
    from wattward.links.profiles import require_profiles
    from wattward.site.load import load_site

    if seconds is not None and not (live and 0 < seconds <= _LONGEST_S):
        raise InputError(f"--seconds: give it with --live, above 0 and up to {_LONGEST_S:,.0f}.")
    if isinstance(sys.stdout, io.TextIOWrapper):  # an ASCII terminal cannot show every name or °C
        sys.stdout.reconfigure(errors="replace")
    site = load_site(site_file)
    folder = site_file if site_file.is_dir() else site_file.parent
    try:
        bindings = require_profiles(site, folder)
    except InputError as error:
        raise InputError(f"{site_file}: {error}") from None
    _describe(site, site_file)
    if live:
        from wattward.cli.check_live import listen, report

        if not report(listen(site, site_file, folder, broker, seconds or _USUAL_S), bindings):
            raise Exit(1)


def _describe(site: "Site", site_file: "Path") -> None:
    from wattward.site.describe import describe
    from wattward.site.fallback import fallback_advice, overbooked_by_fallbacks

    for line in describe(site):
        out.print(line, soft_wrap=True)
    advice = fallback_advice(site)
    if problems := overbooked_by_fallbacks(site):
        raise InputError("\n".join([*(f"{site_file}: {text}" for text in problems), *advice]))
    for line in advice:
        out.print(line, soft_wrap=True)
    out.print(f"{site_file} is valid.", soft_wrap=True)
