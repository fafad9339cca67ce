"""Stand-ins for the price and weather services, on loopback. They share no code with the product.

    with EnergyCharts(lambda time_s: 80.0) as service:  # EUR/MWh
        feeds = [{"source": "energy-charts", "zone": "DE-LU", "url": service.url}]

Each serves whatever period is asked for, up to `until_s`, the end of what is published.
"""

import json
import math
import threading
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, urlencode, urlsplit
from zoneinfo import ZoneInfo

MARKET = ZoneInfo("Europe/Brussels")


class Asked(NamedTuple):
    path: str
    query: dict


class Canned(NamedTuple):
    """`body` is bytes, something for JSON, or a generator of bytes."""

    status: int
    body: object = b""
    headers: dict | None = None


def stamp(time_s, pattern="%Y-%m-%dT%H:%M:%SZ"):
    return datetime.fromtimestamp(time_s, UTC).strftime(pattern)


class Service:
    """While `canned` is set, every request gets that."""

    def __init__(self):
        self.asked, self.canned, self.until_s = [], None, math.inf
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.service = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def answer(self, path, query):
        return Canned(404)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        service, url = self.server.service, urlsplit(self.path)
        service.asked.append(asked := Asked(url.path, dict(parse_qsl(url.query))))
        status, body, headers = service.canned or service.answer(*asked)
        body = json.dumps(body).encode() if isinstance(body, dict | list) else body
        try:
            self.send_response(status)
            for header in (headers or {}).items():
                self.send_header(*header)
            self.end_headers()
            for chunk in [body] if isinstance(body, bytes) else body:
                self.wfile.write(chunk)
        except OSError:
            pass  # the client gave up

    def log_message(self, *_):
        pass


class EnergyCharts(Service):
    def __init__(self, eur_per_mwh, step_s=900):
        super().__init__()
        self.price, self.step_s = eur_per_mwh, step_s

    def answer(self, path, query):
        if path != "/price" or "bzn" not in query:
            return Canned(404, {"detail": "Not Found"})
        end_s = min(int(query["end"]) + 1, self.until_s)  # the end is included
        times_s = list(range(int(query["start"]), int(end_s), self.step_s))
        if not times_s:
            return Canned(404, b"no content available")
        body = {"license_info": "CC BY 4.0", "unit": "EUR / MWh", "deprecated": False}
        return Canned(200, body | {"unix_seconds": times_s, "price": [*map(self.price, times_s)]})


class Entsoe(Service):
    """One series for each market day, without the points that repeat a price."""

    def __init__(self, eur_per_mwh, token, step_s=lambda day_s: 900):
        super().__init__()
        self.price, self.token, self.step_s, self.extra = eur_per_mwh, token, step_s, ""

    def answer(self, path, query):
        if path != "/api" or query.get("securityToken") != self.token:
            return Canned(401, b"<html><body>Unauthorized</body></html>")
        start, end = (
            datetime.strptime(query[key] + "Z", "%Y%m%d%H%M%z")
            for key in ("periodStart", "periodEnd")
        )
        day, days = start.astimezone(MARKET).replace(hour=0), ""
        while day < end and day.timestamp() < self.until_s:
            day_s, day = int(day.timestamp()), day + timedelta(days=1)
            days += self.series(day_s, int(day.timestamp()), self.step_s(day_s), self.price)
        if not days:
            return Canned(200, self.acknowledgement("No matching data found"))
        space = "urn:iec62325.351:tc57wg16:451-3:publicationdocument:7:3"
        root = "Publication_MarketDocument"
        return Canned(200, f'<{root} xmlns="{space}">{self.extra}{days}</{root}>'.encode())

    @staticmethod
    def series(start_s, end_s, step_s, price, rank=1, contract="A01"):
        prices = [price(time_s) for time_s in range(int(start_s), int(end_s), step_s)]
        points = "".join(
            f"<Point><position>{n + 1}</position><price.amount>{value}</price.amount></Point>"
            for n, value in enumerate(prices)
            if not n or value != prices[n - 1]
        )
        start, end = (stamp(time_s, "%Y-%m-%dT%H:%MZ") for time_s in (start_s, end_s))
        sequence = "classificationSequence_AttributeInstanceComponent.position"
        return f"""<TimeSeries>
            <contract_MarketAgreement.type>{contract}</contract_MarketAgreement.type>
            <currency_Unit.name>EUR</currency_Unit.name>
            <price_Measure_Unit.name>MWH</price_Measure_Unit.name>
            <{sequence}>{rank}</{sequence}><curveType>A03</curveType>
            <Period><timeInterval><start>{start}</start><end>{end}</end></timeInterval>
            <resolution>PT{step_s // 60}M</resolution>{points}</Period></TimeSeries>"""

    @staticmethod
    def acknowledgement(text):
        space = "urn:iec62325.351:tc57wg16:451-1:acknowledgementdocument:7:0"
        root, reason = "Acknowledgement_MarketDocument", f"<code>999</code><text>{text}</text>"
        return f'<{root} xmlns="{space}"><Reason>{reason}</Reason></{root}>'.encode()


class Octopus(Service):
    """`pence` maps each product to its price with VAT, as a function of time."""

    PAGE = 100

    def __init__(self, pence, region="C"):
        super().__init__()
        path = "/v1/products/{0}/electricity-tariffs/E-1R-{0}-{1}/standard-unit-rates/"
        self._prices = {path.format(product, region): price for product, price in pence.items()}

    def answer(self, path, query):
        if not (price := self._prices.get(path)):
            return Canned(404, {"detail": "Not found."})
        start_s, end_s = (
            int(datetime.fromisoformat(query[key]).timestamp())
            for key in ("period_from", "period_to")
        )
        rates = [
            {
                "value_exc_vat": price(time_s) / 1.05,
                "value_inc_vat": price(time_s),
                "valid_from": stamp(time_s),
                "valid_to": stamp(time_s + 1800),
                "payment_method": None,
            }
            for time_s in reversed(range(start_s, int(min(end_s, self.until_s)), 1800))
        ]
        page = int(query.get("page", 1))
        link = f"{self.url}{path}?{urlencode(query | {'page': page + 1})}"
        body = {"count": len(rates), "next": link if page * self.PAGE < len(rates) else None}
        return Canned(200, body | {"results": rates[(page - 1) * self.PAGE : page * self.PAGE]})


class OpenMeteo(Service):
    """`w_per_m2` takes a time and an azimuth."""

    def __init__(self, now_s, celsius, w_per_m2):
        super().__init__()
        self.now_s, self.celsius, self.w_per_m2 = now_s, celsius, w_per_m2

    def answer(self, path, query):
        if path != "/v1/forecast" or query.get("timeformat") != "unixtime":
            return Canned(400, {"error": True, "reason": "Invalid request"})
        start_s = int(self.now_s() // 86400 * 86400)
        times_s = range(start_s, start_s + 86400 * int(query.get("forecast_days", 7)), 900)
        azimuth = float(query.get("azimuth", 0))
        known = {
            "temperature_2m": [self.celsius(time_s) for time_s in times_s],
            "global_tilted_irradiance_instant": [self.w_per_m2(s, azimuth) for s in times_s],
        }
        series = {name: known[name] for name in query["minutely_15"].split(",")}
        return Canned(200, {"utc_offset_seconds": 0, "minutely_15": {"time": [*times_s], **series}})


class ForecastSolar(Service):
    """Today and tomorrow, with sunrise at 06:40 and sunset at 16:20 UTC and `share` of the peak
    on each hour between. It allows 12 calls an hour."""

    def __init__(self, now_s, share=0.5):
        super().__init__()
        self.now_s, self.share, self.calls_s, self.refused = now_s, share, [], 0

    def answer(self, path, query):
        now_s, iso = self.now_s(), "%Y-%m-%dT%H:%M:%S+00:00"
        self.calls_s = [time_s for time_s in self.calls_s if time_s > now_s - 3600]
        if len(self.calls_s) >= 12:
            self.refused += 1
            limit = {"period": 3600, "limit": 12, "retry-at": stamp(self.calls_s[0] + 3600, iso)}
            return Canned(429, {"result": "Rate limit reached.", "message": {"ratelimit": limit}})
        self.calls_s.append(now_s)
        watts = 1000 * float(path.split("/")[-1]) * self.share
        day = {400: 0, **dict.fromkeys(range(420, 961, 60), watts), 980: 0}
        pattern = iso if query.get("time") == "utc" else "%Y-%m-%d %H:%M:%S"
        result = {
            stamp((now_s // 86400 + later) * 86400 + 60 * minute, pattern): power_w
            for later in (0, 1)
            for minute, power_w in day.items()
        }
        return Canned(200, {"result": {"watts": result}, "message": {"code": 0, "type": "success"}})
