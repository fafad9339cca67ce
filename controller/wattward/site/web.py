"""Who may reach the daemon's pages and API."""

import re
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, Field

from wattward.site.base import Section

_NAME = r"[A-Za-z0-9_.-]{1,253}"


def _host(text: str) -> str:
    if not re.fullmatch(_NAME, text):
        raise ValueError("write a name without scheme or port, such as wattward.lan")
    return text.lower()


def _url(text: str) -> str:
    pattern = rf"https?://({_NAME}|\[[\da-fA-F]*:[\da-fA-F:]+\])(:\d{{1,5}})?(/[\w.~/-]{{0,100}})?"
    if not re.fullmatch(pattern, text, re.ASCII):
        raise ValueError("write it as https://wattward.example.org, with no login or query")
    return text.rstrip("/")


class WebSettings(Section):
    token_file: Path | None = None
    public_url: Annotated[str, AfterValidator(_url)] | None = None
    hosts: Annotated[tuple[Annotated[str, AfterValidator(_host)], ...], Field(max_length=32)] = ()
