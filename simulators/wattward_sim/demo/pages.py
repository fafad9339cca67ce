"""Finds the addresses of the demo's pages, as any other client of the daemon would."""

from pathlib import Path

import httpx

from wattward.web.address import noted_url

_TIMEOUT_S = 2.0


def addresses(state_dir: Path, charger: str | None, token: str | None) -> dict[str, str]:
    """By what they lead to. Empty until the daemon answers."""
    if (url := noted_url(state_dir)) is None:
        return {}
    if charger is None:
        return {"Dashboard": url}
    headers = {"authorization": f"Bearer {token}"} if token else {}
    try:
        with httpx.Client(headers=headers, timeout=_TIMEOUT_S, trust_env=False) as client:
            answer = client.post(f"{url}/api/links", json={"chargers": [charger]})
        link = answer.raise_for_status().json()["links"][0]["url"]
    except httpx.HTTPError:
        return {}
    return {"Dashboard": url, f"Driver of {charger}": link}
