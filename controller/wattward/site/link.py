"""How a device that speaks its vendor's MQTT dialect is reached."""

import re
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, create_model

from wattward.errors import did_you_mean
from wattward.site.base import Conflict, Name, Section
from wattward.site.service import MqttSettings

if TYPE_CHECKING:
    from wattward.site.model import Site

LOAD = "load"
OneOrMore = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])


def _parameter(text: str) -> str:
    if not re.fullmatch(r'[^+#<>"\\\x00-\x1f\x7f]{0,200}', text):
        raise ValueError('use up to 200 characters without + # < > " or \\, as it goes into topics')
    return text


def _without_password(url: str) -> str:
    if "@" in url:
        raise ValueError("leave the login out; give username, and password_file or password_env")
    return url


def _not_zero(factor: float) -> float:
    if not factor:
        raise ValueError("must not be 0; write -1 to turn a sign round")
    return factor


Parameter = Annotated[str, Field(coerce_numbers_to_str=True), AfterValidator(_parameter)]
Factor = Annotated[float, Field(ge=-1e6, le=1e6), AfterValidator(_not_zero)]
Scalable = Literal[
    "power_kw", "current_a", "available_kw", "session_kwh", "soc_pct", "temperature_c", "outdoor_c"
]


class LinkBroker(MqttSettings):
    """A broker other than the site's."""

    broker: Annotated[str, AfterValidator(_without_password)]
    password_env: Annotated[str, Field(pattern=r"^[A-Za-z_]\w*$")] | None = None


if TYPE_CHECKING:
    _HasParameters = Section
else:  # `with` is a keyword, so no class body can name it
    _field: dict[str, Any] = {"with": (dict[str, Parameter], {})}
    _HasParameters = create_model("_HasParameters", __base__=Section, **_field)


class Link(_HasParameters):
    # Ids of devices or circuits, "grid" or "load": all that one box serves.
    device: Annotated[tuple[Name, ...], OneOrMore, Field(min_length=1)]
    profile: Annotated[str, Field(pattern=r"^[^\x00-\x1f]+$", max_length=200)]
    mqtt: LinkBroker | None = None
    scale: dict[Scalable, Factor] = Field(default_factory=dict)
    read_only: bool = False

    @property
    def parameters(self) -> dict[str, str]:
        return dict(getattr(self, "with"))


def require_consistent(site: "Site") -> None:
    """Raises `Conflict`."""
    known = dict.fromkeys(("grid", LOAD, *site.circuit, *site.device))
    for index, link in enumerate(site.links):
        for name in link.device:
            if name not in known:
                message = f"the site has no '{name}'. {did_you_mean(name, known)}"
                raise Conflict(message, "links", index, "device")
            if name in site.circuit and not site.circuit[name].metered:
                raise Conflict(f"give the circuit '{name}' metered: true", "links", index, "device")
