"""`wattward init` and `wattward schema`."""

import shlex
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from wattward.cli.common import out
from wattward.errors import InputError


def init(
    site_file: Annotated[
        Path, typer.Argument(metavar="SITE.yaml", help="The file to write, or its folder.")
    ] = Path("site.yaml"),
) -> None:
    """Write a commented starter site, and beside it the schema for editors."""
    from wattward.site.schema import FILE_NAME, schema_text

    if site_file.is_dir() or not (site_file.suffix or site_file.exists()):
        site_file /= "site.yaml"
    if not _create(site_file, (files("wattward.site") / "starter.yaml").read_text("utf-8")):
        raise InputError(f"{site_file}: exists already, and is left as it is. Name another file.")
    out.print(f"Wrote {site_file}.", soft_wrap=True)
    if _create(schema_file := site_file.with_name(FILE_NAME), schema_text()):
        out.print(f"Wrote {schema_file}, with which an editor can complete keys.", soft_wrap=True)
    else:
        out.print(f"Kept {schema_file}. `wattward schema` prints the current one.", soft_wrap=True)
    command = f"wattward check {shlex.quote(str(site_file))}"
    out.print(f"Describe your site in it, then run: {command}", soft_wrap=True)


def schema() -> None:
    """Print the JSON Schema of the site file."""
    from wattward.site.schema import schema_text

    print(schema_text(), end="")


def _create(path: Path, text: str) -> bool:
    """False if something of that name exists."""
    try:
        if not path.parent.exists():
            path.parent.mkdir(parents=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        return False
    except OSError as cause:
        fix = "Name a file in a folder that you may write to."
        raise InputError(f"{path}: cannot be written: {cause.strerror}. {fix}") from None
    return True
