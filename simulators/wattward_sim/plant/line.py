"""The drivers in queues. They ask on arrival, take any offer, and plug in for their turn."""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace

from wattward.control.decision import Quote
from wattward.control.events import Answer, Event, TurnRequest
from wattward.planning.known import stay_of
from wattward.planning.plan import Turn
from wattward.series.case import Stay
from wattward_sim.plant.charger import ChargePoint
from wattward_sim.window import Window


class Line:
    def __init__(self, window: Window, points: Iterable[ChargePoint]) -> None:
        self._coming, self._end_s = deque(window.requests), window.end_s
        self._points = {point.id: point for point in points}
        self._requests = {request.driver: request for request in self._coming}
        self._answers: list[Event] = []
        self._turns: list[Turn] = []

    def hear(self, quote: Quote) -> None:
        if quote.state == "offered":
            self._answers.append(Answer(quote.device, quote.driver, accept=True))
        elif quote.charger and quote.start_s and quote.end_s and quote.energy_kwh:
            span_s, price = (quote.start_s, quote.end_s), quote.price_per_kwh or 0.0
            self.take(Turn(quote.driver, quote.charger, *span_s, quote.energy_kwh, price))

    def take(self, turn: Turn) -> None:
        if turn.charger in self._points and (request := self._requests.pop(turn.driver, None)):
            self._turns.append(turn)
            stay = replace(stay_of(turn, request), is_cut_short=turn.end_s > self._end_s)
            self._points[turn.charger].expect(stay)

    def turns_taken(self) -> list[Turn]:
        """Those that have begun, with the energy that was delivered."""
        cars = {car.stay.driver: car for point in self._points.values() for car in point.cars}
        return [
            replace(turn, energy_kwh=turn.energy_kwh - cars[turn.driver].missed_kwh)
            for turn in self._turns
            if turn.driver in cars
        ]

    def report(self, now_s: float) -> list[Event]:
        events, self._answers = self._answers, []
        while self._coming and now_s >= self._coming[0].arrival_s:
            events.append(_asking(self._coming.popleft()))
        return events


def _asking(request: Stay) -> TurnRequest:
    return TurnRequest(
        device=request.charger,
        driver=str(request.driver),
        energy_kwh=request.energy_kwh,
        due_s=request.departure_s,
        lateness_per_hour=request.lateness_per_hour,
        capacity_kwh=request.capacity_kwh,
        soc_pct=request.arrival_soc_pct,
        min_soc_pct=request.min_soc_pct,
        max_soc_pct=request.max_soc_pct,
    )
