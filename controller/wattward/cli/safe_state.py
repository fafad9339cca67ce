"""`wattward safe-state`: for devices that would otherwise keep their last setpoint for ever."""

import sys
import time
from typing import Annotated

from typer import Exit, Option

from wattward.cli.run import Broker, Shadow, SiteFile


def safe_state(
    site_file: SiteFile,
    broker: Broker = None,
    shadow: Shadow = None,
    timeout: Annotated[
        float, Option(min=0, max=3600, metavar="SECONDS", help="How long to wait for the broker.")
    ] = 10.0,
) -> None:
    """Tell every device what to do while no controller runs."""
    from wattward.service import logs
    from wattward.service.process import send_safe_state
    from wattward.service.settings import endpoint_for
    from wattward.site.load import load_site

    site = load_site(site_file)
    if site.shadow if shadow is None else shadow:
        print("Shadow mode: nothing was sent.", file=sys.stderr)
        return
    endpoint = endpoint_for(site, site_file, broker)
    folder = site_file if site_file.is_dir() else site_file.parent
    logs.configure()
    try:
        count = send_safe_state(site, folder, endpoint, time.time(), timeout)
    except ConnectionError as error:
        print(f"{error}. The safe state was not sent there; check the broker.", file=sys.stderr)
        raise Exit(1) from None
    print(f"Sent the safe state to {count} device{'s' * (count != 1)}.")
