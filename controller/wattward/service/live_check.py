"""Listens to a site as the daemon would, with no controller behind it and nothing commanded."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from pathlib import Path
from queue import Full, Queue
from tempfile import TemporaryDirectory

from wattward.control.events import Event
from wattward.errors import InputError
from wattward.links.edge import Edge, Port, Surroundings
from wattward.links.endpoint import Endpoint
from wattward.links.inbox import CAPACITY, Inbox
from wattward.links.mqtt import MqttLink
from wattward.service.clock import Clock
from wattward.service.survey import Survey
from wattward.site.model import Site

_CONNECT_S = 10.0
_GLANCE_S = 0.05
_SAMPLE_S = 0.5


def survey_site(
    site: Site,
    folder: Path,
    endpoint: Endpoint,
    seconds: float,
    on_progress: Callable[[float], object] = lambda share: None,
) -> Survey:
    """Until the time is up, or Ctrl-C. Raises `InputError` if the broker cannot be reached."""
    survey, clock = Survey(site), Clock()
    inbox = Inbox(survey.codec.max_bytes)
    with ExitStack() as stack:
        state_dir = Path(stack.enter_context(TemporaryDirectory(prefix="wattward-")))
        port = _Ear(Surroundings(folder, state_dir, endpoint, shadow=True), survey, inbox, clock)
        link = MqttLink(endpoint, inbox, survey.codec.subscriptions)
        stack.callback(link.close)
        _connect(link, endpoint)
        for edge in _edges(site, port):
            stack.callback(edge.close)
            try:
                edge.start()
            except InputError as error:  # the other devices can still be heard
                survey.faults[type(edge).__name__] = str(error)
        with suppress(KeyboardInterrupt):
            _listen(survey, port, clock, seconds, on_progress)
        survey.sample(clock.now_s())
        if not link.is_connected:
            survey.faults["broker"] = f"{endpoint}: {link.problem}"
    return survey


def _connect(link: MqttLink, endpoint: Endpoint) -> None:
    link.start()
    deadline_s = time.monotonic() + _CONNECT_S
    while not link.wait_connected(_GLANCE_S):
        if link.problem or time.monotonic() > deadline_s:
            fix = "Check that the broker runs there, or give another with --broker."
            raise InputError(f"{endpoint}: {link.problem or 'no answer'}. {fix}")


def _edges(site: Site, port: Port) -> Iterator[Edge]:
    if site.links:
        from wattward.links.profiles.bridge import ProfileBridge

        yield ProfileBridge(site, port)
    if site.ocpp:
        from wattward.links.ocpp.central import CentralSystem

        yield CentralSystem(site, port)


def _listen(
    survey: Survey, port: "_Ear", clock: Clock, seconds: float, show: Callable[[float], object]
) -> None:
    start_s, passed_s, sampled_s = clock.monotonic_s(), 0.0, 0.0
    while passed_s < seconds:
        time.sleep(_GLANCE_S)
        port.hand_over()
        show((passed_s := clock.monotonic_s() - start_s) / seconds)
        if passed_s >= sampled_s + _SAMPLE_S:
            sampled_s = passed_s
            survey.sample(clock.now_s())


class _Ear:
    """The edges' port. Only `hand_over` touches the survey."""

    def __init__(
        self, surroundings: Surroundings, survey: Survey, inbox: Inbox, clock: Clock
    ) -> None:
        self.surroundings, self.now_s = surroundings, clock.now_s
        self._survey, self._inbox = survey, inbox
        self._faults: Queue[tuple[str, str | None]] = Queue(CAPACITY)

    def tell(self, event: Event) -> None:
        try:
            self._inbox.put(self._survey.codec.encode_event(event))
        except (KeyError, ValueError, OverflowError):
            self.dropped("malformed", type(event).__name__, "an id or a number is out of range")

    def ask(self, event: Event) -> Future[None]:
        self.tell(event)
        answer: Future[None] = Future()
        answer.set_result(None)
        return answer

    def set_fault(self, key: str, message: str | None) -> None:
        with suppress(Full):
            self._faults.put_nowait((key, message))

    def dropped(self, cause: str, source: str, problem: str) -> None:
        self._inbox.note_dropped(cause, source, problem)

    def hand_over(self) -> None:
        survey, inbox = self._survey, self._inbox
        for message in inbox.take():
            survey.take(message, self.now_s())
        for (cause, source), count in inbox.take_dropped().items():
            survey.reject(cause, source, inbox.problem(cause, source), count)
        for key, fault in (self._faults.get() for _ in range(self._faults.qsize())):
            survey.faults.pop(key, None)
            survey.faults |= {key: fault} if fault else {}
