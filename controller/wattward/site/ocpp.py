"""The OCPP central system, and the chargers that may connect to it."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from wattward.errors import did_you_mean
from wattward.site.base import Conflict, Name, Section
from wattward.site.service import http_address

if TYPE_CHECKING:
    from wattward.site.model import Site


def _address(text: str) -> str:
    try:
        if http_address(text) != "off":
            return text
    except ValueError:
        pass
    raise ValueError("write HOST:PORT, such as 0.0.0.0:9000")


def _identity(text: str) -> str:
    if not re.fullmatch(r"[!-~]{1,48}", text) or {":", "/"} & set(text):
        raise ValueError("use 1 to 48 ASCII characters without spaces, : or /")
    return text


def _variable(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z_]\w*", text, re.ASCII):
        raise ValueError("give the name of an environment variable, such as GARAGE_PASSWORD")
    return text


Tag = Annotated[str, Field(min_length=1, max_length=36)]


class Station(Section):
    id: Annotated[str, AfterValidator(_identity)]
    chargers: Annotated[tuple[Name, ...], Field(min_length=1, max_length=32)]  # from connector 1
    password_file: Path | None = None
    password_env: Annotated[str, AfterValidator(_variable)] | None = None

    @model_validator(mode="after")
    def _has_one_password(self) -> Self:
        if (self.password_file is None) == (self.password_env is None):
            raise Conflict("give either password_file or password_env")
        return self


class Ocpp(Section):
    listen: Annotated[str, AfterValidator(_address)]
    cert_file: Path | None = None
    key_file: Path | None = None
    stations: Annotated[tuple[Station, ...], Field(min_length=1, max_length=500)]
    tags: dict[Tag, Name] | None = None  # each one's driver. Absent: every tag is allowed

    @model_validator(mode="after")
    def _is_unambiguous(self) -> Self:
        if self.key_file and not self.cert_file:
            raise Conflict("needs cert_file as well", "key_file")
        if self.tags and len({tag.upper() for tag in self.tags}) < len(self.tags):
            raise Conflict("two tags differ only in case, which OCPP ignores", "tags")
        return self


def require_consistent(site: "Site") -> None:
    """Raises `Conflict`."""
    identities: set[str] = set()
    owners: dict[str, str] = {}
    for index, station in enumerate(site.ocpp.stations if site.ocpp else ()):
        path = ("ocpp", "stations", index)
        if station.id in identities:
            raise Conflict(f"'{station.id}' is listed twice; give each its own id", *path, "id")
        identities.add(station.id)
        for position, name in enumerate(station.chargers):
            if problem := _problem(site, name, owners.get(name)):
                raise Conflict(problem, *path, "chargers", position)
            owners[name] = station.id


def _problem(site: "Site", name: str, owner: str | None) -> str | None:
    if name not in site.charger:
        return f"there is no charger '{name}'. {did_you_mean(name, site.charger)}"
    if owner:
        return f"'{name}' is already a connector of '{owner}'; list it once"
    if site.charger[name].max_discharge_kw:
        return f"OCPP 1.6 and 2.0.1 cannot discharge a car; remove max_discharge_kw from '{name}'"
    return None
