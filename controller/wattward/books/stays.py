"""Books each car's energy from the controller's count for its stay.

Only what that count has gained is booked, so nothing is missed in a gap or booked twice.
"""

from wattward.books.mix import Rates
from wattward.books.records import Batch, Line, OpenStay, Running
from wattward.control.overview import CarNow, Overview
from wattward.control.visits import IDLE_KW

_STATE_LAG_KWH = 0.5  # after a crash, the controller's count may be this far behind the books


def note_power(running: Running, seen: Overview, hours: float, rates: Rates) -> None:
    """The powers of `seen` have held for `hours`."""
    for name, stay in running.stays.items():
        if not (power_kw := seen.power_kw.get(name)):
            continue
        if seen.grid_kw is not None:
            loss = 1.0 if power_kw > 0 else seen.site.charger[name].efficiency ** 2
            stay.line.shiftable_kwh += power_kw * hours / loss
        if power_kw > IDLE_KW:
            stay.price, stay.highest_kw = rates.cost, max(stay.highest_kw, power_kw)


def follow(running: Running, batch: Batch, seen: Overview, month: str, rates: Rates) -> None:
    for name, stay in list(running.stays.items()):
        if stay.line.month != month:
            _turn_month(batch, stay, month)
        if _has_left(stay, seen):
            _book_last_reading(running, stay, seen, rates)
            stay.line.departure_s = max(stay.line.arrival_s, seen.now_s)
            _file(batch, running.stays.pop(name).line)
    for name, car in seen.cars.items():
        if name not in running.stays:
            running.stays[name] = OpenStay(Line(month, name, car.arrival_s))
        stay = running.stays[name]
        stay.line.arrival_s, stay.line.driver = car.arrival_s, car.driver or stay.line.driver
        if car.charged_kwh > stay.charged_kwh:
            rated_kw = seen.site.rating(seen.site.charger[name], car.phase_count).max_kw
            stay.line.most_kw = max(stay.highest_kw, car.accepts_kw or rated_kw)
            _charge(running, stay, car.charged_kwh - stay.charged_kwh, rates)
        if car.discharged_kwh > stay.discharged_kwh:
            _discharge(running, stay, car.discharged_kwh - stay.discharged_kwh, rates)


def _has_left(stay: OpenStay, seen: Overview) -> bool:
    name = stay.line.charger
    if car := seen.cars.get(name):
        return not _is_same_car(stay, car)
    return name in seen.power_kw or name not in seen.site.charger  # silence proves nothing


def _is_same_car(stay: OpenStay, car: CarNow) -> bool:
    """A clock jump or a lost state moves the arrival, but only a new car starts the count anew."""
    if car.arrival_s == stay.line.arrival_s:
        return True
    if car.driver and stay.line.driver and car.driver != stay.line.driver:
        return False
    return car.charged_kwh >= max(stay.charged_kwh - _STATE_LAG_KWH, stay.charged_kwh / 2)


def _book_last_reading(running: Running, stay: OpenStay, seen: Overview, rates: Rates) -> None:
    """The reading that ends a stay may add energy, which no cycle has shown."""
    line = stay.line
    for past in reversed(seen.past_stays):
        if past.arrival_s == line.arrival_s and past.charger == line.charger:
            if charger := seen.site.charger.get(line.charger):
                booked_kwh = stay.charged_kwh - stay.discharged_kwh / charger.efficiency**2
                _charge(running, stay, max(0.0, past.energy_kwh - booked_kwh), rates)
            return


def _charge(running: Running, stay: OpenStay, energy_kwh: float, rates: Rates) -> None:
    line = stay.line
    stay.charged_kwh += energy_kwh
    line.charged_kwh += energy_kwh
    line.cost += energy_kwh * (rates.cost if stay.price is None else stay.price)
    running.drawn_kwh[line.charger] = running.drawn_kwh.get(line.charger, 0.0) + energy_kwh


def _discharge(running: Running, stay: OpenStay, energy_kwh: float, rates: Rates) -> None:
    line = stay.line
    stay.discharged_kwh += energy_kwh
    line.discharged_kwh += energy_kwh
    line.credit += energy_kwh * rates.credit
    running.supplied_kwh[line.charger] = running.supplied_kwh.get(line.charger, 0.0) + energy_kwh


def _turn_month(batch: Batch, stay: OpenStay, month: str) -> None:
    line = stay.line
    _file(batch, line)
    stay.earlier_cost += line.cost - line.credit
    stay.line = Line(month, line.charger, line.arrival_s, line.driver, most_kw=line.most_kw)


def _file(batch: Batch, line: Line) -> None:
    if line.charged_kwh or line.discharged_kwh:
        batch.lines.append(line)
