"""Who is the operator, and under which names the daemon answers."""

import hmac
import socket
from urllib.parse import urlsplit

from starlette.requests import Request

from wattward.site.web import WebSettings
from wattward.web.address import host_of, is_loopback, is_numeric

SESSION_S = 30 * 86400


def bearer(request: Request) -> str | None:
    scheme, _, secret = request.headers.get("authorization", "").partition(" ")
    return secret.strip() if scheme.lower() == "bearer" else None


class Access:
    def __init__(self, token: str | None, web: WebSettings, host: str, port: int) -> None:
        self._token, self.public_url = token, web.public_url
        self._public = urlsplit((web.public_url or "").lower())
        machine = socket.gethostname().lower()
        self._names = {host, machine, f"{machine}.local", host_of(self._public.netloc), *web.hosts}
        self._names.discard("")
        self.cookie = f"wattward_{port}"  # browsers share cookies among a host's ports

    @property
    def has_token(self) -> bool:
        return self._token is not None

    def knows_host(self, header: str) -> bool:
        """Someone else's name that leads here is DNS rebinding. A bare address cannot be."""
        host = host_of(header)
        return is_loopback(host) or (self.has_token and (is_numeric(host) or host in self._names))

    def is_own_origin(self, origin: str, host_header: str) -> bool:
        own = [f"{scheme}://{host_header.lower()}" for scheme in ("http", "https")]
        return origin.lower() in (*own, f"{self._public.scheme}://{self._public.netloc}")

    def is_token(self, text: str) -> bool:
        return self._token is not None and _is_same(text, self._token)

    def is_operator(self, request: Request, now_s: float) -> bool:
        if (secret := bearer(request)) is not None:
            return self.is_token(secret)
        if not self.has_token:
            return True
        session = request.cookies.get(self.cookie, "")
        until = session.partition(".")[0]
        return _is_same(session, self._signed(until)) and now_s < int(until)

    def new_session(self, now_s: float) -> str:
        """It outlives a restart, and ends with the token, which it does not reveal."""
        return self._signed(str(int(now_s + SESSION_S)))

    def _signed(self, until: str) -> str:
        key, text = (self._token or "").encode(), f"session until {until}".encode()
        return f"{until}.{hmac.new(key, text, 'sha256').hexdigest()}"


def _is_same(given: str, secret: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), secret.encode(errors="replace"))
