"""`wattward backup`: the daemon's state as one file."""

from pathlib import Path
from typing import Annotated

from typer import Argument


def backup(
    state_dir: Annotated[Path, Argument(help="The daemon's state directory.")],
    file: Annotated[Path, Argument(help="The backup to write.")],
) -> None:
    """Copy the daemon's state and books to one file. The daemon may keep running."""
    from wattward.store.backup import back_up

    back_up(state_dir, file)
    print(f"Saved the state of {state_dir} to {file}.")
