"""`wattward restore`: a backup becomes the daemon's state."""

from pathlib import Path
from typing import Annotated

from typer import Argument


def restore(
    file: Annotated[Path, Argument(help="A file made by `wattward backup`.")],
    state_dir: Annotated[Path, Argument(help="The daemon's state directory.")],
) -> None:
    """Put a backup in place. Stop the daemon first; its present state is kept beside it."""
    from wattward.store import backup

    aside = backup.restore(file, state_dir)
    print(f"Restored {file} to {state_dir}.")
    if aside:
        print(f"The state it replaces is now {aside}.")
