"""The operator's token: where it comes from, and when there must be one."""

import json
import os
import re
from pathlib import Path

from wattward.errors import InputError
from wattward.site.service import within
from wattward.site.web import WebSettings
from wattward.web.address import host_of, is_loopback

VARIABLE, FILE_VARIABLE = "WATTWARD_HTTP_TOKEN", "WATTWARD_HTTP_TOKEN_FILE"
_MOST_CHARACTERS = 256
_MAKE_ONE = "`openssl rand -hex 24` makes one."


def token_for(address: str, web: WebSettings, folder: Path) -> str | None:
    """For a daemon that is to listen at `address`. Raises `InputError`."""
    if token := find_token(web, folder):
        return token
    fix = f"Set {VARIABLE}, or web.token_file in the site file. {_MAKE_ONE}"
    if not is_loopback(host_of(address)):
        raise InputError(f"--http: other machines can reach {address}, so it needs a token. {fix}")
    if web.public_url or web.hosts:
        raise InputError(
            f"web: public_url and hosts let other machines in, and need a token. {fix}"
        )
    return None


def find_token(web: WebSettings, folder: Path) -> str | None:
    """From the environment, else from the file that the site names. Raises `InputError`."""
    if text := os.environ.get(VARIABLE):
        return _checked(text, VARIABLE)
    if name := os.environ.get(FILE_VARIABLE):
        return _read(Path(name))
    return _read(within(folder, web.token_file)) if web.token_file else None


def _read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(4 * _MOST_CHARACTERS)
    except (OSError, ValueError) as cause:
        problem = cause.strerror if isinstance(cause, OSError) else "not a file's name"
        fix = "It should hold the token, and be readable by this user."
        raise InputError(f"{path}: cannot be read: {problem}. {fix}") from None
    return _checked(content.decode(json.detect_encoding(content), "replace"), str(path))


def _checked(text: str, source: str) -> str:
    if not re.fullmatch(rf"[!-~]{{16,{_MOST_CHARACTERS}}}", text.strip()):
        rule = f"a token is 16 to {_MOST_CHARACTERS} ASCII characters without spaces"
        raise InputError(f"{source}: {rule}. {_MAKE_ONE}")
    return text.strip()
