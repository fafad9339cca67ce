import contextlib
import socket
from concurrent.futures import ThreadPoolExecutor, wait

import pytest
from fastapi.routing import iter_route_contexts

from support.processes import eventually
from wattward.errors import InputError
from wattward.web import pace as pacing
from wattward.web import server
from wattward.web.access import SESSION_S, Access
from wattward.web.address import noted_url
from wattward.web.gate import MAX_BODY_BYTES
from web.served import SITE, TOKEN, bearing

OPEN = {("GET", "/driver"), ("GET", "/static/base.css"), ("DELETE", "/api/session")}
BODIES = {
    "/api/links": {"chargers": ["left"]},
    "/api/session": {"token": "not-the-token-of-this-daemon"},
    "/api/driver/wishes": {"energy_kwh": 7},
    "/api/driver/routine": {"departures": {"mon": "07:00"}},
}


def each_route(served, headers):
    """Calls every route that the app has, aimed at the left charger as far as it can be."""
    routes = {
        (method, route.path.replace("{name}", "base.css"))
        for route in iter_route_contexts(served.web.app.routes)
        for method in route.methods
    }
    assert routes > OPEN | {("GET", "/metrics"), ("POST", "/api/driver/wishes")}
    query = {"charger": "left", "month": "2027-03"}
    for method, path in sorted(routes, key=lambda route: (route[0] == "DELETE", route)):
        body = BODIES[path] if method in ("POST", "PUT") else None
        answer = served.anyone.request(method, path, headers=headers, params=query, json=body)
        yield (method, path), answer


@pytest.fixture
def guarded(serve):
    web = {"public_url": "https://charge.example.org", "hosts": ["wattward.lan"]}
    served = serve(site=SITE.changed(web=web), token=TOKEN)
    served.arrive("left", driver="private-name")
    served.cycle()
    served.link("left")
    eventually(served.books.totals)
    return served


@pytest.mark.parametrize(
    "headers", [{}, bearing(TOKEN[:-1]), {"authorization": b"Bearer \xff"}, {"cookie": "x=1"}]
)
def test_every_route_refuses_without_the_token(guarded, headers):
    for route, answer in each_route(guarded, headers):
        assert answer.is_success if route in OPEN else answer.status_code == 401, route
        assert "court" not in answer.text
        assert "default-src 'none'" in answer.headers["content-security-policy"]
        assert answer.headers["referrer-policy"] == "no-referrer"
    assert guarded.wishes("left") is None
    assert guarded.get("/api/links", search="left")["links"][0]["url"]


@pytest.mark.parametrize("token", [TOKEN, None])
def test_every_route_keeps_another_chargers_link_to_that_charger(serve, token):
    served = serve(token=token)
    served.arrive("left", driver="private-name")
    served.cycle()
    left = served.link("left")
    served.anyone.put("/api/driver/routine", headers=left, json={"departures": {"sun": "09:00"}})
    for route, answer in each_route(served, served.link("right")):
        is_allowed = route in OPEN or route[1].startswith("/api/driver")
        assert answer.is_success if is_allowed else answer.status_code == 401, route
        assert '"left"' not in answer.text
        assert "private-name" not in answer.text
    assert (served.wishes("left"), served.wishes("right").energy_kwh) == (None, 7)
    assert served.anyone.get("/api/driver", headers=left).json()["routine"]["departures"]["sun"]


def test_the_token_opens_every_route_but_the_drivers(guarded):
    for (method, path), answer in each_route(guarded, bearing(TOKEN)):
        is_refused = path.startswith("/api/driver") or (method, path) == ("POST", "/api/session")
        assert answer.status_code == 401 if is_refused else answer.is_success, (method, path)


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"host": "rebound.example"}, 400),
        ({"host": "localhost.example:80"}, 400),
        ({"origin": "https://other.example"}, 403),
        ({"origin": "null"}, 403),
    ],
)
def test_every_route_refuses_foreign_requests_even_with_the_token(guarded, headers, status):
    answers = each_route(guarded, bearing(TOKEN) | headers)
    assert {answer.status_code for _, answer in answers} == {status}


def test_another_site_can_only_lead_to_the_pages(served):
    answers = each_route(served, {"sec-fetch-site": "same-site"})
    assert {path for (_, path), a in answers if a.status_code != 403} == {"/", "/links", "/driver"}


def test_loopback_needs_no_login_unless_it_is_proxied(served):
    for path in ("/", "/healthz", "/metrics", "/openapi.json"):
        assert served.anyone.get(path, headers={"host": "localhost:1"}).status_code == 200
        assert served.anyone.get(path, headers={"x-forwarded-for": "192.0.2.1"}).status_code == 403
        assert served.anyone.get(path, headers={"host": "192.0.2.1"}).status_code == 400
    assert served.anyone.get("/docs").status_code == 404
    assert served.anyone.get("/static/..%2ftoken.py").status_code == 404


def test_a_token_lets_the_sites_own_names_in(guarded):
    for host in ("wattward.lan:8080", "Charge.example.org", "192.0.2.1:8080", "[2001:db8::1]:80"):
        headers = bearing(TOKEN) | {"host": host, "origin": "https://charge.example.org"}
        assert guarded.anyone.get("/healthz", headers=headers).status_code == 200
    assert guarded.get("/api/links")["links"][0]["url"].startswith("https://charge.example.org/dr")


def test_a_session_hides_the_token_and_ends_with_it_or_with_time(guarded):
    login = guarded.anyone.post("/api/session", json={"token": TOKEN})
    cookie = login.headers["set-cookie"]
    assert TOKEN not in cookie
    assert {"HttpOnly", "SameSite=strict"} < set(cookie.split("; "))
    assert guarded.anyone.get("/api/status").status_code == 200
    name = cookie.partition("=")[0]
    of_another_token = Access("another", SITE.web, "", 0).new_session(4e9)
    expired = Access(TOKEN, SITE.web, "", 0).new_session(-SESSION_S)
    for session in (of_another_token, expired, "9" + login.cookies[name], "x.y"):
        answer = guarded.anyone.get("/api/status", headers={"cookie": f"{name}={session}"})
        assert answer.status_code == 401


@pytest.mark.parametrize(
    ("kind", "content", "status"),
    [
        ("application/json", [b" " * (MAX_BODY_BYTES + 1)], 413),  # in chunks, of no stated length
        ("application/json", b" " * (MAX_BODY_BYTES + 1), 413),
        ("text/plain", b'{"token": "x"}', 415),
        ("application/json", b"[" * MAX_BODY_BYTES, 400),
        ("application/json", b'{"token": ["hush"]}', 422),
        ("application/json", rb'{"token": "\ud800", "\ud800": NaN}', 422),
    ],
    ids=["chunked", "long", "form", "deep", "type", "odd"],
)
def test_unfit_bodies_are_refused_and_not_echoed(served, kind, content, status):
    answer = served.anyone.post("/api/session", content=content, headers={"content-type": kind})
    assert answer.status_code == status
    assert "hush" not in answer.json()["detail"]


def test_connections_are_bounded_in_number_and_in_time(serve, monkeypatch):
    monkeypatch.setattr(server, "MAX_CONNECTIONS", 3)
    monkeypatch.setattr(server, "EXCHANGE_S", 1000)
    address = ("127.0.0.1", int(serve().url.rpartition(":")[2]))
    with contextlib.ExitStack() as stack:
        *kept, extra = (stack.enter_context(socket.create_connection(address, 30)) for _ in "1234")
        assert extra.recv(1) == b""
        monkeypatch.setattr(server, "EXCHANGE_S", 0.1)
        kept[0].sendall(b"GET /driver HTTP/1.1\r\nHost: localhost\r\n\r\nGET /never-finished")
        assert kept[0].makefile("rb").read().startswith(b"HTTP/1.1 200")  # and then it is closed


def test_a_busy_web_thread_is_held_to_its_share_of_a_core():
    pace, used_s, now_s = pacing.Pace(), 0.0, 1e9
    assert pace.rest_s(0.05, now_s) == 0
    for _ in range(10_000):
        used_s, now_s = used_s + 0.01, now_s + 0.01
        now_s += pace.rest_s(used_s, now_s)
    assert used_s / (now_s - 1e9) == pytest.approx(pacing.CORE_SHARE, rel=0.02)


def test_requests_wait_for_a_cycle_but_not_for_one_that_hangs(served, monkeypatch):
    served.web.make_way(True)
    assert served.get("/healthz")["state"] == "online"
    monkeypatch.setattr(pacing, "_LONGEST_REST_S", 30)
    served.web.make_way(True)
    with ThreadPoolExecutor() as pool:
        answer = pool.submit(served.get, "/healthz")
        assert not wait([answer], 0.2).done
        served.web.make_way(False)
        assert answer.result()["state"] == "online"


def test_only_a_port_that_no_one_asked_for_may_move(serve, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        with pytest.raises(InputError, match=f"{address}: Address already in use"):
            serve(http=address)
        served = serve(http=address, http_may_move=True)
    assert noted_url(tmp_path) == served.url != f"http://{address}"
    note = (tmp_path / "http.json").read_bytes()
    served.close()
    (tmp_path / "http.json").write_bytes(note)  # as a killed daemon leaves it
    assert noted_url(tmp_path) is None
