"""Reads site.yaml."""

from pathlib import Path

from wattward.site.document import read_document
from wattward.site.model import Site


def load_site(path: Path | str) -> Site:
    """Read a site file, or the site.yaml of a case folder. Raises `InputError`."""
    path = Path(path)
    return read_document(path / "site.yaml" if path.is_dir() else path, Site)
