"""`wattward check`."""

from pathlib import Path
from typing import Annotated

import typer

from wattward.cli.common import out
from wattward.errors import InputError


def check(site_file: Annotated[Path, typer.Argument(metavar="SITE.yaml")]) -> None:
    """Validate a site and describe it."""
    from wattward.site.describe import describe
    from wattward.site.fallback import fallback_advice, overbooked_by_fallbacks
    from wattward.site.load import load_site

    site = load_site(site_file)
    for line in describe(site):
        out.print(line, soft_wrap=True)
    advice = fallback_advice(site)
    if problems := overbooked_by_fallbacks(site):
        raise InputError("\n".join([*(f"{site_file}: {text}" for text in problems), *advice]))
    for line in advice:
        out.print(line, soft_wrap=True)
    out.print(f"{site_file} is valid.", soft_wrap=True)
