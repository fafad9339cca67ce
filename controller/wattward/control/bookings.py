"""Follows each request in a queue: from the first plan that answers it to the end of its turn."""

from dataclasses import asdict, replace

from wattward.control.decision import Quote
from wattward.control.events import Answer, TurnRequest
from wattward.control.plausible import Rejected
from wattward.control.state import Booking, State, Wishes
from wattward.planning.plan import Plan
from wattward.series.case import Stay
from wattward.site.model import Site

MAX_BOOKINGS = 50
UNANSWERED, HELD = ("new", "waiting"), ("offered", "accepted")
_OUT_OF_TURN = Wishes(mode="off")


def take_request(state: State, asked: TurnRequest, now_s: float) -> None:
    earlier = state.bookings.get(asked.driver)
    if earlier and earlier.state == "accepted":
        raise Rejected("conflict", "this driver has a turn; withdraw it with accept: false first")
    if not earlier and len(state.bookings) >= MAX_BOOKINGS:
        raise Rejected("flood", f"the queues hold {MAX_BOOKINGS} requests; ask again later")
    request = Stay(
        charger=asked.device,
        arrival_s=asked.ready_s or now_s,
        departure_s=asked.due_s,
        energy_kwh=asked.energy_kwh,
        capacity_kwh=asked.capacity_kwh,
        arrival_soc_pct=asked.soc_pct,
        min_soc_pct=asked.min_soc_pct,
        max_soc_pct=asked.max_soc_pct,
        driver=asked.driver,
        lateness_per_hour=asked.lateness_per_hour,
    )
    state.bookings[asked.driver] = Booking(request, now_s)
    state.request_plan("request")


def take_answer(state: State, answer: Answer, now_s: float) -> None:
    booking = state.bookings.get(answer.driver)
    if booking is None or (answer.accept and not _holds(booking, now_s)):
        raise Rejected("conflict", "this driver has no open offer; send a request first")
    _move(state, answer.driver, "accepted" if answer.accept else "withdrawn")
    if not answer.accept:
        state.request_plan("turn withdrawn")


def take_turns(site: Site, state: State, plan: Plan) -> None:
    """Offer what a new plan has found. A request without a turn is tried again until it is due."""
    turns = {turn.driver: turn for turn in plan.turns}
    for driver, booking in list(state.bookings.items()):
        if booking.state not in UNANSWERED or booking.asked_s > plan.start_s:
            continue
        answer_s = 60 * site.queue[booking.request.charger].answer_minutes
        if turn := turns.get(driver):
            state.bookings[driver] = replace(
                booking, turn=turn, answer_by_s=plan.start_s + answer_s
            )
            _move(state, driver, "offered" if answer_s else "accepted")
        elif booking.state == "new":
            _move(state, driver, "waiting")


def advance(site: Site, state: State, now_s: float) -> None:
    """Let requests and offers run out, and let only the car whose turn it is charge."""
    wishes = dict.fromkeys(site.shared_chargers, _OUT_OF_TURN)
    for driver, booking in list(state.bookings.items()):
        request, turn = booking.request, booking.turn
        if booking.state == "waiting" and now_s >= request.departure_s:
            _move(state, driver, "refused")
        elif booking.state == "offered" and not _holds(booking, now_s):
            _move(state, driver, "lapsed")
            state.request_plan("offer lapsed")
        elif turn and now_s >= turn.end_s:
            del state.bookings[driver]
        elif turn and booking.state == "accepted" and now_s >= turn.start_s:
            visit = state.visits.get(turn.charger)
            if visit and visit.driver in (None, driver):
                wishes[turn.charger] = Wishes(
                    asked_s=turn.start_s,
                    departure_s=turn.end_s,
                    energy_kwh=turn.energy_kwh,
                    max_energy_kwh=None if request.max_soc_pct else turn.energy_kwh,
                    max_soc_pct=request.max_soc_pct,
                    min_soc_pct=request.min_soc_pct,
                )
    state.wishes |= wishes


def news(state: State) -> tuple[Quote, ...]:
    """What drivers have not been told yet. A booking that has ended is forgotten once told."""
    quotes = []
    for driver, booking in list(state.bookings.items()):
        if not booking.is_told:
            terms = asdict(booking.turn) if booking.turn and booking.state in HELD else {}
            terms |= {"driver": driver, "state": booking.state}
            answer_by_s = booking.answer_by_s if booking.state == "offered" else None
            quotes.append(Quote(booking.request.charger, **terms, answer_by_s=answer_by_s))
            state.bookings[driver] = replace(booking, is_told=True)
        if booking.state not in UNANSWERED + HELD:
            del state.bookings[driver]
    return tuple(quotes)


def drop_unknown(site: Site, state: State) -> None:
    """After a change of the site."""
    state.bookings = {
        driver: booking
        for driver, booking in state.bookings.items()
        if (queue := site.queue.get(booking.request.charger))
        and (booking.turn is None or booking.turn.charger in queue.chargers)
    }
    state.wishes = {name: w for name, w in state.wishes.items() if w != _OUT_OF_TURN}


def _holds(booking: Booking, now_s: float) -> bool:
    is_open = booking.state == "offered" and now_s <= (booking.answer_by_s or now_s)
    return is_open or booking.state == "accepted"


def _move(state: State, driver: str, to: str) -> None:
    state.bookings[driver] = replace(state.bookings[driver], state=to, is_told=False)
