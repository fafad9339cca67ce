"""Who gets in: listed stations with their password."""

import hashlib
import hmac
import os
import ssl
from base64 import b64decode
from codecs import BOM_UTF8, BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Sequence
from http import HTTPStatus
from pathlib import Path
from urllib.parse import unquote

from websockets.asyncio.server import ServerConnection
from websockets.exceptions import NegotiationError
from websockets.http11 import Request, Response
from websockets.typing import Subprotocol

from wattward.errors import InputError
from wattward.links.edge import Port
from wattward.site.ocpp import Ocpp, Station
from wattward.site.service import within

_MAX_PASSWORD_BYTES = 256
_PROTOCOLS = (Subprotocol("ocpp2.0.1"), Subprotocol("ocpp1.6"))


class Door:
    def __init__(self, port: Port) -> None:
        self.digests: dict[str, bytes] = {}  # of each station's password
        self._port = port

    def check(self, socket: ServerConnection, request: Request) -> Response | None:
        """A stranger cannot tell a wrong password from an identity that is not listed."""
        identity = unquote(request.path.partition("?")[0].rstrip("/").rpartition("/")[2])
        user, password = _credentials(request.headers.get_all("Authorization"))
        matches = hmac.compare_digest(_digest(password), self.digests.get(identity, bytes(32)))
        if matches and user == identity.encode():
            socket.username = identity
            return None
        if identity in self.digests:
            problem = "wrong or missing password; the user name must be the station's id"
            self._port.dropped("unauthorised", f"ocpp/{identity}", problem)
        else:
            self._port.dropped("unknown", "ocpp", f"{identity[:48]!r} is not in ocpp.stations")
        refusal = socket.respond(HTTPStatus.UNAUTHORIZED, "Unauthorized\n")
        refusal.headers["WWW-Authenticate"] = 'Basic realm="OCPP"'
        return refusal


def choose_protocol(_: ServerConnection, offered: Sequence[Subprotocol]) -> Subprotocol | None:
    """A station that offers none is taken to speak 1.6."""
    common = [protocol for protocol in _PROTOCOLS if protocol in offered]
    if offered and not common:
        raise NegotiationError("only ocpp1.6 and ocpp2.0.1 are spoken here")
    return common[0] if common else None


def password_digests(settings: Ocpp, folder: Path) -> dict[str, bytes]:
    """Raises `InputError`."""
    return {station.id: _digest(_password(station, folder)) for station in settings.stations}


def tls_context(settings: Ocpp, folder: Path) -> ssl.SSLContext | None:
    """Raises `InputError`."""
    if settings.cert_file is None:
        return None
    files = [within(folder, path) for path in (settings.cert_file, settings.key_file) if path]
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(files[0], files[-1], password="")  # never prompt
    except OSError as cause:
        fix = "Give a certificate and its unencrypted key as PEM, readable by this user."
        raise InputError(f"{' or '.join(map(str, files))}: {cause.strerror}. {fix}") from None
    return context


def _password(station: Station, folder: Path) -> bytes:
    """Bytes, since a key in OCPP 1.6 need not be text."""
    fix = f"It should hold the password of OCPP station {station.id}"
    if station.password_file is None:
        source = f"${station.password_env}"
        password = os.fsencode(os.environ.get(station.password_env or "", ""))
    else:
        source = str(within(folder, station.password_file))
        try:
            with Path(source).open("rb") as file:
                password = file.read(2 * _MAX_PASSWORD_BYTES)
        except OSError as cause:
            raise InputError(f"{source}: cannot be read: {cause.strerror}. {fix}.") from None
        if password.startswith((BOM_UTF16_LE, BOM_UTF16_BE)):
            raise InputError(f"{source} is UTF-16. {fix}, saved as UTF-8.")
        password = password.removeprefix(BOM_UTF8).rstrip()
    if not 0 < len(password) <= _MAX_PASSWORD_BYTES:
        problem = "is too long" if password else "is empty or not set"
        raise InputError(f"{source} {problem}. {fix}, in up to {_MAX_PASSWORD_BYTES} bytes.")
    return password


def _credentials(headers: list[str]) -> tuple[bytes, bytes]:
    scheme, _, token = (headers[0] if len(headers) == 1 else "").partition(" ")
    try:
        decoded = b64decode(token.strip(), validate=True) if scheme.lower() == "basic" else b""
    except ValueError:
        decoded = b""
    user, _, password = decoded.partition(b":")
    return user, password


def _digest(password: bytes) -> bytes:
    """Of one length, so that comparing takes the same time for any password."""
    return hashlib.sha256(password).digest()
