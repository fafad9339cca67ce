"""`wattward record`."""

import math
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from wattward.cli import common, run


def record(
    site_file: run.SiteFile,
    folder: Annotated[Path, Argument(metavar="DIR", help="Where the recording is kept.")],
    broker: run.Broker = None,
    seconds: Annotated[float | None, Option(min=0, help="Stop after this long.")] = None,
    speed: run.Speed = 1.0,
    clock_origin: run.ClockOrigin = None,
) -> None:
    """Record a site's topics without controlling anything, until stopped."""
    from wattward.service import logs
    from wattward.service.clock import Clock
    from wattward.service.listener import listen
    from wattward.service.settings import endpoint_for
    from wattward.site.load import load_site

    site = load_site(site_file)
    endpoint, clock = endpoint_for(site, site_file, broker), Clock.from_flags(speed, clock_origin)
    logs.configure()
    count = listen(site, endpoint, folder, clock, math.inf if seconds is None else seconds)
    common.err.print(f"Heard {count:,} messages. The recording is in {folder}.", soft_wrap=True)
