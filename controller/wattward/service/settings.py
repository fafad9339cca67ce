"""How this daemon runs: from its flags, else the environment, else the site file."""

import hashlib
import os
import socket
from dataclasses import dataclass, field, replace
from pathlib import Path

import structlog

from wattward.errors import InputError
from wattward.links.edge import Surroundings
from wattward.links.endpoint import Endpoint, read_password, with_certificates
from wattward.site.load import load_site
from wattward.site.model import Site
from wattward.site.service import http_address, within
from wattward.web.address import DEFAULT_ADDRESS
from wattward.web.token import token_for

_READ_AT_START = ("mqtt", "state_dir", "http", "shadow", "recording", "home_assistant", "web")

log = structlog.get_logger()


@dataclass(frozen=True, slots=True)
class Settings:
    site_file: Path
    endpoint: Endpoint
    state_dir: Path
    http: str | None = None  # HOST:PORT
    shadow: bool = False
    site_name: str = ""
    http_may_move: bool = False
    http_token: str | None = field(default=None, repr=False)

    @property
    def surroundings(self) -> Surroundings:
        folder, http = _folder(self.site_file), (self.http, self.http_may_move, self.http_token)
        return Surroundings(folder, self.state_dir, self.endpoint, self.shadow, *http)

    @property
    def session(self) -> str:
        """The MQTT client id: the same at each start, and no other daemon's."""
        identity = os.fsencode(
            f"{self.site_name}:{socket.gethostname()}:{self.state_dir.resolve()}"
        )
        return f"wattward{hashlib.sha256(identity).hexdigest()[:15]}"


def settings_for(
    site: Site,
    site_file: Path,
    broker: str | None = None,
    state_dir: Path | None = None,
    http: str | None = None,
    shadow: bool | None = None,
) -> Settings:
    """The arguments are what the flags or the environment gave. Raises `InputError`."""
    endpoint = endpoint_for(site, site_file, broker)
    if not (state_dir := state_dir or _beside(site_file, site.state_dir)):
        fix = "Give --state-dir DIR, or set WATTWARD_STATE_DIR or state_dir in the file."
        raise InputError(f"{site_file}: no state directory is named. {fix}")
    try:
        address = http_address(http or site.http or DEFAULT_ADDRESS)
    except ValueError as cause:
        raise InputError(f"--http: {cause}.") from None
    shadow = site.shadow if shadow is None else shadow
    settings = Settings(site_file, endpoint, state_dir, shadow=shadow, site_name=site.name)
    if address == "off":
        return settings
    token = token_for(address, site.web, _folder(site_file))
    return replace(settings, http=address, http_may_move=not (http or site.http), http_token=token)


def endpoint_for(site: Site, site_file: Path, broker: str | None = None) -> Endpoint:
    """The broker, with TLS and credentials. Raises `InputError`."""
    mqtt = site.mqtt
    if not (url := broker or mqtt.broker):
        fix = "Give --broker mqtt://HOST:PORT, or set WATTWARD_BROKER or mqtt.broker in the file."
        raise InputError(f"{site_file}: no broker is named. {fix}")
    endpoint = Endpoint.from_url(url)
    try:
        endpoint = with_certificates(endpoint, mqtt, _folder(site_file))
    except InputError as error:
        raise InputError(f"{site_file}: {error}") from None
    username = endpoint.username or os.environ.get("WATTWARD_MQTT_USERNAME") or mqtt.username
    password = endpoint.password or _password(_beside(site_file, mqtt.password_file))
    if password and not username:
        fix = "Set WATTWARD_MQTT_USERNAME, or mqtt.username in the file."
        raise InputError(f"{site_file}: the broker has a password but no user name. {fix}")
    return replace(endpoint, username=username, password=password)


def reloaded(running: Site, site_file: Path) -> Site:
    """The site as its file has it now. Raises `InputError`."""
    site = load_site(site_file)
    if site.name != running.name:
        raise InputError(f"{site_file}: name is part of every topic. Restart to change it.")
    for key in ("links", "ocpp", "feeds"):
        if getattr(site, key) and not getattr(running, key):
            raise InputError(f"{site_file}: the first use of {key} needs a restart.")
    if keys := [key for key in _READ_AT_START if getattr(site, key) != getattr(running, key)]:
        log.warning("these changes take effect at the next start", keys=keys)
    return site


def _password(file: Path | None) -> str | None:
    if password := os.environ.get("WATTWARD_MQTT_PASSWORD"):
        return password
    if name := os.environ.get("WATTWARD_MQTT_PASSWORD_FILE"):
        file = Path(name)
    return read_password(file) if file else None


def _beside(site_file: Path, path: Path | None) -> Path | None:
    """Paths in the site file start from its folder."""
    return None if path is None else within(_folder(site_file), path)


def _folder(site_file: Path) -> Path:
    return site_file if site_file.is_dir() else site_file.parent
