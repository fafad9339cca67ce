"""The manual keeps up with the models of site.yaml."""

import re
from pathlib import Path
from typing import get_args

import pytest
import yaml

from wattward.site.base import Section
from wattward.site.fallback import overbooked_by_fallbacks
from wattward.site.model import Site

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "configuration.md").read_text(encoding="utf-8")
MANUAL = PAGE + "".join(page.read_text(encoding="utf-8") for page in sorted(DOCS.glob("*.md")))


def sections(annotation, path=""):
    """Each model that an annotation leads to, with its path in the file."""
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield path, annotation
        for key, field in annotation.model_fields.items():
            yield from sections(field.annotation, f"{path}.{key}".lstrip("."))
    for inner in get_args(annotation):
        yield from sections(inner, path)


@pytest.mark.parametrize(("path", "model"), list(sections(Site)))
def test_each_section_lists_exactly_its_keys(path, model):
    heading = f"`{path}`" if path else "Top level"
    text = MANUAL.split(f"# {heading}\n")[1].split("\n#")[0]
    first_cells = " ".join(re.findall(r"^\| (`[^|]+)\|", text, re.MULTILINE))
    assert set(re.findall(r"`(\w+)`", first_cells)) == set(model.model_fields)


def test_the_example_is_a_safe_site():
    site = Site.model_validate(yaml.safe_load(PAGE.split("```yaml")[1].split("```")[0]))
    assert overbooked_by_fallbacks(site) == []
