"""Where a broker is, and how to get in."""

import os
import ssl
from dataclasses import dataclass, field, replace
from pathlib import Path
from urllib.parse import unquote, urlsplit

from wattward.errors import InputError
from wattward.site.link import LinkBroker
from wattward.site.service import MqttSettings, within

_PORTS = {"mqtt": 1883, "mqtts": 8883}


@dataclass(frozen=True, slots=True)
class Endpoint:
    host: str
    port: int
    tls: ssl.SSLContext | None = None
    username: str | None = None
    password: str | None = field(default=None, repr=False)

    @staticmethod
    def from_url(url: str) -> "Endpoint":
        """Raises `InputError`, which never repeats the URL, since that may hold a password."""
        try:
            parts = urlsplit(url.strip() if "://" in url else f"mqtt://{url.strip()}")
            host, port = parts.hostname or "", parts.port
            if not host.encode("idna") or port == 0 or parts.path.strip("/"):
                raise ValueError
            default_port = _PORTS[parts.scheme]
        except (ValueError, KeyError):
            raise InputError(
                "the broker's address is not valid. "
                "Write mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS."
            ) from None
        return Endpoint(
            host,
            port or default_port,
            tls=ssl.create_default_context() if parts.scheme == "mqtts" else None,
            username=unquote(parts.username or "") or None,
            password=unquote(parts.password or "") or None,
        )

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


def link_endpoint(mqtt: LinkBroker, folder: Path) -> Endpoint:
    """A device's own broker. It never gets the site's credentials. Raises `InputError`."""
    endpoint = with_certificates(Endpoint.from_url(mqtt.broker), mqtt, folder)
    password = os.environ.get(mqtt.password_env) if mqtt.password_env else None
    if not password and mqtt.password_file:
        password = read_password(within(folder, mqtt.password_file))
    elif not password and mqtt.password_env:
        raise InputError(f"{mqtt.password_env} is not set. Put the password of {endpoint} in it.")
    if password and not mqtt.username:
        raise InputError(f"{endpoint} has a password but no user name. Give its link a username.")
    return replace(endpoint, username=mqtt.username, password=password)


def with_certificates(endpoint: Endpoint, mqtt: MqttSettings, folder: Path) -> Endpoint:
    names = (mqtt.ca_file, mqtt.cert_file, mqtt.key_file)
    if not any(names):
        return endpoint
    if not endpoint.tls:
        fix = "Use mqtts://, or remove the certificates from mqtt."
        raise InputError(f"{endpoint} would not be encrypted. {fix}")
    return replace(endpoint, tls=tls_context(*(name and within(folder, name) for name in names)))


def read_password(file: Path) -> str:
    try:
        return file.read_text("utf-8-sig").rstrip("\r\n")
    except (OSError, UnicodeError) as cause:
        problem = cause.strerror if isinstance(cause, OSError) else "not UTF-8"
        fix = "It should hold the broker's password, and be readable by this user."
        raise InputError(f"{file}: cannot be read: {problem}. {fix}") from None


def tls_context(
    ca_file: Path | None, cert_file: Path | None, key_file: Path | None
) -> ssl.SSLContext:
    """Verifies the broker's certificate and name, against `ca_file` or else the system's roots."""
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError as cause:
        raise InputError(f"{ca_file}: {cause.strerror}. Give a CA certificate as PEM.") from None
    if cert_file:
        try:
            context.load_cert_chain(cert_file, key_file, password="")  # never prompt
        except OSError as cause:
            names = f"{cert_file} or {key_file}" if key_file else cert_file
            fix = "Give a certificate and its unencrypted key as PEM, readable by this user."
            raise InputError(f"{names}: {cause.strerror}. {fix}") from None
    return context
