"""`wattward status`: ask a running daemon how it is."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from wattward.cli import common
from wattward.errors import InputError

_EXIT_STATUS = {"online": 0, "degraded": 3}  # anything else is 1
_TIMEOUT_S = 10.0
_ROWS = 20


def status(
    target: Annotated[
        str | None,
        Argument(metavar="[SITE.yaml|DIR|URL]", help="Its site file, state directory or address."),
    ] = None,
    state_dir: Annotated[
        Path | None,
        Option(metavar="DIR", envvar="WATTWARD_STATE_DIR", help="The daemon's state directory."),
    ] = None,
    as_json: common.AsJson = False,
) -> None:
    """Show a running daemon. Exit status: 0 online, 3 degraded, 1 stalled or not running."""
    from wattward.cli.status_tables import print_status

    url, token = _locate(target, state_dir)
    try:
        if url is None:
            raise ConnectionError("no daemon serves from there: it is stopped, or has --http off")
        found, cars = _fetch(url, token)
    except ConnectionError as cause:
        common.err.print(f"{url or target or state_dir}: {cause}.", soft_wrap=True)
        if as_json:
            common.print_json({"health": {"state": "offline", "reasons": [str(cause)]}})
        raise typer.Exit(1) from None
    if as_json:
        common.print_json({"url": url} | found)
    else:
        print_status(url, found, cars)
    raise typer.Exit(_EXIT_STATUS.get(found["health"]["state"], 1))


def _locate(target: str | None, state_dir: Path | None) -> tuple[str | None, str | None]:
    """The daemon's URL if it runs, and its token if one is known."""
    from wattward.site.load import load_site
    from wattward.site.service import within
    from wattward.site.web import WebSettings
    from wattward.web.address import noted_url
    from wattward.web.token import find_token

    web, folder = WebSettings(), Path()
    if target and "://" in target:
        if "@" in target:
            raise InputError("Leave the login out of the URL, and set WATTWARD_HTTP_TOKEN.")
        return target.rstrip("/"), find_token(web, folder)
    if target and Path(target).is_dir() and not Path(target, "site.yaml").exists():
        state_dir = Path(target)
    elif target:
        site, path = load_site(Path(target)), Path(target)
        web, folder = site.web, path if path.is_dir() else path.parent
        state_dir = state_dir or (site.state_dir and within(folder, site.state_dir))
    if state_dir is None:
        fix = "Give --state-dir DIR, a site file that has state_dir, or a URL."
        raise InputError(f"No daemon is named. {fix}")
    if not state_dir.is_dir():
        raise InputError(f"{state_dir}: is no directory. Name the daemon's state directory.")
    return noted_url(state_dir), find_token(web, folder)


def _fetch(url: str, token: str | None) -> tuple[dict[str, Any], dict[str, Any]]:
    """Raises `ConnectionError`, or `InputError` for what the user must fix."""
    import httpx

    headers = {"authorization": f"Bearer {token}"} if token else {}
    try:
        # No proxy from the environment: it would be sent the token.
        with httpx.Client(headers=headers, timeout=_TIMEOUT_S, trust_env=False) as client:
            answers = [
                client.get(f"{url}/api/{path}") for path in ("status", f"chargers?limit={_ROWS}")
            ]
    except (httpx.InvalidURL, httpx.UnsupportedProtocol, UnicodeError):
        raise InputError(f"{url}: is no address. Write it as http://127.0.0.1:8080.") from None
    except httpx.HTTPError as cause:
        raise ConnectionError(f"no answer ({cause})") from None
    if answers[0].status_code == 401:
        fix = "Set WATTWARD_HTTP_TOKEN to the daemon's, or give a site file with web.token_file."
        raise InputError(f"{url}: the token is {'wrong' if token else 'missing'}. {fix}")
    try:
        found, cars = (answer.json() for answer in answers)
        if "health" in found and "chargers" in cars:
            return found, cars
        raise ConnectionError(str(found["detail"]).rstrip("."))
    except (ValueError, LookupError, TypeError):
        raise ConnectionError("the answer is not that of a Wattward daemon") from None
