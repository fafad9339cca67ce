"""`wattward run`: the daemon."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

SiteFile = Annotated[Path, Argument(metavar="SITE.yaml", help="The site file.")]
Broker = Annotated[
    str | None,
    Option(metavar="URL", envvar="WATTWARD_BROKER", help="mqtt://HOST:PORT, or mqtts:// for TLS."),
]
Shadow = Annotated[
    bool | None, Option(envvar="WATTWARD_SHADOW", help="Send no commands to any device.")
]
Speed = Annotated[
    float, Option(envvar="WATTWARD_SPEED", help="Run the clock this much faster, for simulation.")
]
ClockOrigin = Annotated[
    str | None,
    Option(
        metavar="REAL,SITE",
        envvar="WATTWARD_CLOCK_ORIGIN",
        help="At the real time REAL the clock shows SITE, both in seconds since 1970.",
    ),
]


def run(
    site_file: SiteFile,
    broker: Broker = None,
    state_dir: Annotated[
        Path | None,
        Option(metavar="DIR", envvar="WATTWARD_STATE_DIR", help="Where the state is kept."),
    ] = None,
    http: Annotated[
        str | None,
        Option(
            metavar="HOST:PORT|off",
            envvar="WATTWARD_HTTP",
            help="Where to serve the pages. Default: 127.0.0.1:8080, or a free port.",
        ),
    ] = None,
    shadow: Shadow = None,
    speed: Speed = 1.0,
    clock_origin: ClockOrigin = None,
) -> None:
    """Control a site over MQTT, until stopped."""
    from wattward.service import logs
    from wattward.service.clock import Clock
    from wattward.service.process import run_daemon
    from wattward.service.settings import settings_for
    from wattward.site.load import load_site

    site = load_site(site_file)
    settings = settings_for(site, site_file, broker, state_dir, http, shadow)
    logs.configure()
    run_daemon(site, settings, Clock.from_flags(speed, clock_origin))
