"""Who gets in, what junk does, and what the site file must say."""

import contextlib
import json
import shutil
import socket
import ssl
import subprocess
import time
from base64 import b64encode

import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus, WebSocketException
from websockets.sync.client import connect

from support.processes import TIMEOUT_S, eventually
from wattward.errors import InputError
from wattward.links.ocpp import lobby, rpc
from wattward.links.ocpp.central import CentralSystem
from wattward.site.load import load_site


def basic(login):
    return "Basic " + b64encode(login).decode()


RIGHT = basic(b"CP1:correct:horse")


def dial(bench, identity="CP1", authorization=RIGHT, protocols=("ocpp1.6",)):
    headers = {"Authorization": authorization} if authorization else {}
    url = bench.url(identity)
    return connect(url, additional_headers=headers, subprotocols=protocols, proxy=None)


def ask(line, action, body):
    """Leaves the central system's own calls unanswered."""
    line.send(json.dumps([2, "mine", action, body]))
    while (answer := json.loads(line.recv(TIMEOUT_S)))[1] != "mine":
        pass
    return answer


def wait_until_closed(line):
    with pytest.raises(ConnectionClosed) as closed:  # noqa: PT012
        while True:
            line.recv(TIMEOUT_S)
    return closed.value.rcvd and closed.value.rcvd.code


def test_only_a_listed_station_with_its_password_gets_in(bench):
    bench.start()
    with dial(bench) as line:
        for identity, authorization in [
            ("CP1", None),
            ("CP1", basic(b"CP1:wrong-secret")),
            ("CP1", basic(b"CP1:")),
            ("CP1", basic(b"CP2:correct:horse")),
            ("CP1", "Basic !!!"),
            ("CP1", RIGHT.replace("Basic", "Bearer")),
            ("CP2", basic(b"CP2:correct:horse")),
            ("", basic(b":")),
        ]:
            with pytest.raises(InvalidStatus, match="401"):
                dial(bench, identity, authorization)
        assert ask(line, "Heartbeat", {})[2] == {"currentTime": "2027-01-15T08:00:00Z"}
    assert [cause for cause, *_ in bench.drops] == ["unauthorised"] * 6 + ["unknown"] * 2
    assert "secret" not in str(bench.drops)
    assert "horse" not in str(bench.drops)


def test_no_protocol_means_16_and_a_foreign_one_is_refused(bench):
    bench.start()
    with dial(bench, protocols=None) as line:
        assert "idTagInfo" in ask(line, "Authorize", {"idTag": "A"})[2]
    with pytest.raises(InvalidStatus, match="400"):
        dial(bench, protocols=["ocpp1.5"])


def test_a_new_connection_replaces_the_old_and_a_repeated_start_keeps_its_id(bench):
    bench.start()
    start = {"connectorId": 1, "idTag": "A", "meterStart": 5, "timestamp": "2027-01-15T08:00:00Z"}
    with dial(bench) as old:
        first = ask(old, "StartTransaction", start)
        with dial(bench) as new:
            wait_until_closed(old)
            assert ask(new, "StartTransaction", start) == first
            assert ask(new, "StartTransaction", start | {"meterStart": 9}) != first


def test_a_reload_with_another_password_ends_the_connection(bench):
    bench.start()
    with dial(bench) as line:
        ask(line, "Heartbeat", {})
        (bench.folder / "password").write_bytes(b"\xef\xbb\xbfraw\xff \r\n")
        bench.central.reconfigure(bench.site)
        wait_until_closed(line)
    with dial(bench, authorization=basic(b"CP1:raw\xff")) as line:
        assert ask(line, "Heartbeat", {})[0] == 3


def test_junk_is_counted_and_changes_nothing(bench, version):
    bench.start()
    frames = ["", "{}", "[]", "[2]", '[9,"a"]', "[3,[],{}]", "[" * 20_000, b"\xff", "9" * 5000]
    with dial(bench, protocols=[f"ocpp{version}"]) as line:
        for frame in frames:
            line.send(frame)
        line.send('[3,"unasked",{}]')
        assert ask(line, "Dance", {})[2] == "NotImplemented"
        assert ask(line, ["Heartbeat"], {})[2] == "ProtocolError"
        assert ask(line, "MeterValues", {"connectorId": [], "evseId": {}})[2] == "ProtocolError"
        assert ask(line, "MeterValues", {"connectorId": 1, "evseId": 1, "meterValue": 3})[0] == 3
        assert ask(line, "StatusNotification", {"connectorId": 9, "evseId": 9})[0] == 3
        assert not bench.events
    assert [cause for cause, *_ in bench.drops] == ["malformed"] * (len(frames) + 2) + ["unknown"]


@pytest.mark.parametrize(("frames", "code"), [(["x" * 65537], 1009), (["x"] * 20, 1002)])
def test_a_huge_message_or_nothing_but_junk_ends_the_connection(bench, frames, code):
    bench.start()
    with dial(bench) as line:
        for frame in frames:
            line.send(frame)
        assert wait_until_closed(line) == code
    eventually(lambda: bench.drops)


def test_a_flood_is_slowed_and_loses_nothing(bench):
    bench.start()
    began_s = time.monotonic()
    with dial(bench) as line:
        answers = [ask(line, "Heartbeat", {})[0] for _ in range(130)]
    allowed = rpc.MESSAGES_PER_S * (1 + time.monotonic() - began_s) + 1
    assert answers.count(3) == 130 <= allowed


def idle_sockets(stack, bench, count):
    address = ("127.0.0.1", bench.port)
    return [stack.enter_context(socket.create_connection(address, 5)) for _ in range(count)]


def test_idle_strangers_make_room_for_a_station(bench):
    bench.start()
    with contextlib.ExitStack() as stack:
        oldest, *_ = idle_sockets(stack, bench, lobby.MAX_STRANGERS + 1)
        assert oldest.recv(1) == b""
        assert ask(stack.enter_context(dial(bench)), "Heartbeat", {})[0] == 3


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")
def test_with_a_certificate_only_tls_is_served(bench, monkeypatch):
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=test"
    request += " -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem"
    subprocess.run(["openssl", *request.split()], cwd=bench.folder, check=True, capture_output=True)
    bench.start(cert_file="cert.pem", key_file="key.pem")
    station = bench.station(tls=ssl.create_default_context(cafile=bench.folder / "cert.pem"))
    assert station.offered_a() == 6
    with pytest.raises((WebSocketException, OSError, EOFError)):
        dial(bench)
    monkeypatch.setattr(lobby, "MAX_HANDSHAKES", 4)
    with contextlib.ExitStack() as stack:
        assert idle_sockets(stack, bench, 5)[-1].recv(1) == b""


@pytest.mark.parametrize(
    ("secret", "more", "message"),
    [
        ({"password_file": "absent"}, {}, "absent: cannot be read.*station CP1"),
        ({"password_file": "wide"}, {}, "wide is UTF-16"),
        ({"password_env": "NO_SUCH_OCPP_SECRET"}, {}, r"\$NO_SUCH_OCPP_SECRET is empty or not set"),
        ({"password_file": "password"}, {"cert_file": "password"}, "Give a certificate"),
    ],
)
def test_a_missing_secret_stops_the_start_and_not_the_site_file(bench, secret, more, message):
    (bench.folder / "wide").write_text("secret", "utf-16")
    site = bench.site_with(stations=[{"id": "CP1", "chargers": ["left"]} | secret], **more)
    with pytest.raises(InputError, match=message):
        CentralSystem(site, bench).start()


def test_a_port_that_is_taken_is_bad_input(bench):
    bench.start()
    with pytest.raises(InputError, match=r"ocpp\.listen.*a port that is free"):
        CentralSystem(bench.site_with(), bench).start()


@pytest.mark.parametrize(
    ("stations", "message"),
    [
        ("{id: A, chargers: [lft], password_env: P}", "Did you mean 'left'"),
        ("{id: A, chargers: [left, left], password_env: P}", "already a connector of 'A'"),
        ("{id: A, chargers: [left], password_env: P}," * 2, "listed twice"),
        ("{id: A, chargers: [left]}", "either password_file or password_env"),
        ("{id: 'A:1', chargers: [left], password_env: P}", "without spaces"),
        ("{id: A, chargers: [both], password_env: P}", "cannot discharge"),
    ],
)
def test_a_wrong_station_is_named_with_its_line(tmp_path, stations, message):
    (file := tmp_path / "site.yaml").write_text(
        "name: yard\ngrid: {max_import_kw: 30}\n"
        "chargers: [{id: left, max_kw: 11}, {id: both, max_kw: 11, max_discharge_kw: 5}]\n"
        f"ocpp: {{listen: '127.0.0.1:0', stations: [{stations}]}}\n"
    )
    with pytest.raises(InputError, match=rf"site\.yaml\D+4.*{message}"):
        load_site(file)
