import contextlib
import shutil
import signal
import socket
import subprocess
import threading
from dataclasses import replace

import psutil
import pytest

from support.brokers import KINDS, Broker, find_mosquitto
from support.probe import Probe
from support.processes import TIMEOUT_S, eventually
from wattward.links.broker import embedded_broker
from wattward.links.endpoint import Endpoint, tls_context
from wattward.links.inbox import Inbox
from wattward.links.mqtt import MAX_UNSENT_BYTES, MqttLink
from wattward.links.topics import Message

IN, OUT = "wattward/s/in", "wattward/s/out"


@contextlib.contextmanager
def linked(endpoint, inbox=None, **options):
    endpoint = Endpoint.from_url(endpoint) if isinstance(endpoint, str) else endpoint
    link = MqttLink(endpoint, inbox, {IN: 1}, **options)
    link.start()
    try:
        yield link
    finally:
        link.close()


@pytest.fixture
def broker(tmp_path):
    with Broker("mosquitto", tmp_path) as broker:
        yield broker


def test_a_late_or_restarted_broker_is_found_and_nothing_old_is_sent(broker):
    inbox, connects = Inbox({IN: 100}), []
    broker.stop()
    with linked(broker.url, inbox, on_connect=lambda: connects.append(1)) as link:
        for count in (1, 2):
            eventually(lambda: link.problem)
            assert not link.publish(Message(OUT, b"old", retained=True))
            broker.start()
            eventually(lambda: len(connects) == count)  # noqa: B023
            with Probe(broker.port, "s", ["out"]) as probe:
                probe.say("in", b"hello")
                assert eventually(inbox.take) == [Message(IN, b"hello")]
                assert link.publish(Message(OUT, b"new"))
                assert probe.expect("out") == b"new"
            broker.stop()


@pytest.mark.parametrize("kind", KINDS)
def test_a_clean_end_sends_no_will(kind, tmp_path):
    with Broker(kind, tmp_path) as broker, Probe(broker.port, "s", ["out"]) as probe:
        for words in (b"first", b"second"):
            with linked(broker.url, will=Message(OUT, b"will")) as link:
                assert link.wait_connected(TIMEOUT_S)
                link.publish(Message(OUT, words))
                assert link.flush(TIMEOUT_S)
        probe.expect("out", lambda body: body == b"second")
        assert probe.bodies("out") == [b"first", b"second"]


class BrokenOnce(Inbox):
    def __init__(self, error):
        super().__init__({IN: 100})
        self.errors = [error]

    def put(self, message):
        if self.errors:
            raise self.errors.pop()
        super().put(message)


def test_an_exception_in_a_callback_does_not_deafen_the_link(broker):
    inbox = BrokenOnce(RuntimeError())
    with linked(broker.url, inbox) as link, Probe(broker.port, "s") as probe:
        assert link.wait_connected(TIMEOUT_S)
        probe.say("in", b"1")
        probe.say("in", b"2")
        assert eventually(inbox.take) == [Message(IN, b"2")]


@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
def test_a_dead_network_thread_is_revived(broker):
    inbox = BrokenOnce(SystemExit())
    with linked(broker.url, inbox, session="frail") as link, Probe(broker.port, "s") as probe:
        assert link.wait_connected(TIMEOUT_S)
        probe.say("in", b"1")
        eventually(lambda: not any("frail" in thread.name for thread in threading.enumerate()))
        link.revive()
        probe.say("in", b"2")
        assert eventually(inbox.take)[-1] == Message(IN, b"2")


def test_what_waits_for_a_stalled_broker_is_bounded(broker):
    message = Message(OUT, bytes(MAX_UNSENT_BYTES // 16))
    with linked(broker.url) as link:
        assert link.wait_connected(TIMEOUT_S)
        broker.process.send_signal(signal.SIGSTOP)
        taken = sum(link.publish(message) for _ in range(400))
        broker.process.send_signal(signal.SIGCONT)
        assert 16 <= taken < 200  # the kernel's buffers take some, too
        eventually(lambda: link.publish(message))


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")
def test_tls_and_passwords_are_checked(tmp_path):
    cert, key, users = tmp_path / "cert.pem", tmp_path / "key.pem", tmp_path / "users"
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    for command in (
        ["openssl", *request.split(), "-keyout", key, "-out", cert],
        [find_mosquitto("mosquitto_passwd"), "-b", "-c", users, "ann", "right"],
    ):
        subprocess.run(command, check=True, capture_output=True)
    settings = f"certfile {cert}\nkeyfile {key}\npassword_file {users}"
    with Broker("mosquitto", tmp_path, settings) as broker:
        untrusting = Endpoint.from_url(f"mqtts://ann:right@127.0.0.1:{broker.port}")
        trusting = replace(untrusting, tls=tls_context(cert, None, None))
        with (
            linked(trusting) as good,
            linked(untrusting) as unverified,
            linked(replace(trusting, password="wrong")) as refused,
        ):
            assert good.wait_connected(TIMEOUT_S)
            assert "certificate verify failed" in eventually(lambda: unverified.problem)
            assert "password" in eventually(lambda: refused.problem)


def test_the_embedded_broker_listens_on_loopback_only_and_leaves_nothing_behind():
    before = set(psutil.Process().children())
    with embedded_broker() as url:
        (process,) = set(psutil.Process().children()) - before
        listening = [c.laddr for c in process.net_connections() if c.status == psutil.CONN_LISTEN]
        assert listening == [("127.0.0.1", Endpoint.from_url(url).port)]
    assert not process.is_running()
    with socket.socket() as probe:
        assert probe.connect_ex(listening[0]) != 0
