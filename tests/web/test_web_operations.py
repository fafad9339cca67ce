import csv
import json

import jsonschema
import pytest
from prometheus_client.parser import text_string_to_metric_families
from typer.testing import CliRunner

from support.processes import eventually
from wattward.cli.main import app
from wattward.control.events import OperatorLimit
from wattward.errors import InputError
from wattward.web.routes import site as routes
from web.served import MARKUP, SITE, TOKEN, at


@pytest.fixture
def busy(served):
    """Two cars that must share the garage's fuse, one of which cannot be served."""
    served.arrive("left", {"departure_s": at("2027-03-26T19:00"), "energy_kwh": 30}, driver="=1+1")
    served.arrive("right", {"mode": "now", "energy_kwh": 10})
    served.plan()
    served.cycle(120, rejected={"flood": 3})
    return served


def status_command(*arguments, **environment):
    environment = dict.fromkeys(["WATTWARD_STATE_DIR", "WATTWARD_HTTP_TOKEN"]) | environment
    arguments = ["status", *map(str, arguments)]
    return CliRunner().invoke(app, arguments, env=environment, catch_exceptions=False)


def test_healthz_fails_only_while_no_cycles_run(serve):
    def health():
        answer = served.anyone.get("/healthz")
        return answer.status_code, answer.json()["state"]

    served = serve()
    assert health() == (503, "starting")
    served.cycle(reasons=["the disk is full"])
    assert health() == (200, "degraded")
    served.monotonic_s += 6
    assert health() == (503, "stalled")
    assert "wattward_up 0.0" in served.anyone.get("/metrics").text
    served.cycle()
    assert health() == (200, "online")


def test_the_status_shows_flows_and_each_phase(busy):
    busy.core.handle(OperatorLimit(max_import_kw=25), busy.now_s)
    busy.cycle()
    status = busy.get("/api/status")
    power_kw, fuse = status["flows"]["power_kw"], status["limits"][0]
    assert power_kw["grid"] == pytest.approx(power_kw["cars"] + 2, abs=1e-3)
    assert (fuse["name"], fuse["capacity"], fuse["unit"]) == ("the garage fuse", 20, "A")
    amperes = pytest.approx(power_kw["cars"] / 0.69, abs=0.01)
    assert fuse["loads"] == [{"phase": phase, "used": amperes} for phase in ("L1", "L2", "L3")]
    assert status["limits"][1]["name"] == "the operator's import limit"


def test_chargers_that_need_attention_come_first(busy):
    busy.cycle(601, silent=[MARKUP])
    rows = busy.get("/api/chargers")["chargers"]
    assert [(row["id"], row["state"]) for row in rows[:2]] == [(MARKUP, "fault"), ("left", "short")]
    assert rows[0]["power_kw"] is None
    assert rows[1]["car"]["short_kwh"] >= 19
    assert rows[1]["car"]["finish"] is None
    assert [row["id"] for row in busy.get("/api/chargers", search="=1 SHORT")["chargers"]] == [
        "left"
    ]
    assert busy.get("/api/chargers", offset=2, limit=1) == {"matching": 3, "chargers": rows[2:]}


def test_answers_fit_the_openapi_document(busy):
    eventually(busy.books.recent)
    busy.cycle()
    document = busy.get("/openapi.json")
    for path in ("/healthz", "/api/status", "/api/chargers", "/api/timeline", "/api/driver"):
        schema = document["paths"][path]["get"]["responses"]["200"]["content"]["application/json"]
        answer = busy.anyone.get(path, headers=busy.link("left") if "driver" in path else {})
        jsonschema.validate(
            answer.json(), schema["schema"] | {"components": document["components"]}
        )
    timeline = busy.get("/api/timeline")
    assert timeline["past"][-1]["end"] == timeline["time"] == timeline["planned"][0]["start"]
    for step in (*timeline["past"], *timeline["planned"]):
        assert step["grid_kw"] == pytest.approx(step["load_kw"] + step["cars_kw"], abs=0.01)


def test_metrics_hold_what_an_operator_alerts_on(busy):
    families = text_string_to_metric_families(busy.anyone.get("/metrics").text)
    values = {
        (sample.name.removeprefix("wattward_"), *sample.labels.values()): sample.value
        for family in families
        for sample in family.samples
    }
    assert values["cycle_seconds_bucket", "0.005"] == values["cycle_seconds_count",] == 5
    assert values["solve_seconds_sum",] == pytest.approx(1.5)
    assert values["plan_gap_ratio",] == busy.core.state.plan.gap
    assert values["reading_age_seconds", MARKUP] == 0
    assert values["rejected_messages_total", "flood"] == 3
    assert values["plan_shortfalls",] >= 1
    assert values["shortfall_kwh",] >= 19


def test_an_update_is_serialised_once_for_all_clients(served, monkeypatch):
    made, serialise = [], routes._json
    monkeypatch.setattr(routes, "_json", lambda answer: made.append(answer) or serialise(answer))
    for _ in range(2):
        served.cycle()
        served.cycle()
        for path in 3 * ("status", "chargers", "timeline"):
            served.get(f"/api/{path}")
    assert len(made) == 2 * 3


def test_a_month_can_be_downloaded_with_names_as_text(busy):
    eventually(lambda: busy.books.totals() and busy.books.totals().drawn_kwh)
    assert busy.get("/api/billing") == ["2027-03"]
    answer = busy.call("GET", "/api/billing.csv?month=2027-03&by=driver")
    assert "attachment" in answer.headers["content-disposition"]
    assert "'=1+1" in [row["driver"] for row in csv.DictReader(answer.text.splitlines())]
    statuses = [
        busy.call("GET", f"/api/billing.csv?month={m}").status_code for m in ("2027-13", "x")
    ]
    assert statuses == [404, 422]


def test_status_finds_the_daemon_and_exits_by_its_health(busy, tmp_path):
    table = status_command("--state-dir", tmp_path)
    assert table.exit_code == 0
    assert all(text in table.stdout for text in ("court is online", "garage fuse", "short"))
    busy.cycle(reasons=["the disk is full"])
    degraded = status_command(busy.url, "--json")
    assert degraded.exit_code == 3
    assert json.loads(degraded.stdout)["health"]["reasons"] == ["the disk is full"]
    busy.monotonic_s += 6
    assert status_command(tmp_path).exit_code == 1
    busy.close()
    stopped = status_command(tmp_path, "--json")
    assert (stopped.exit_code, json.loads(stopped.stdout)["health"]["state"]) == (1, "offline")


def test_status_takes_the_token_from_the_site_file_or_the_environment(serve, tmp_path):
    served = serve(site=SITE, token=TOKEN)
    served.cycle()
    (tmp_path / "token").write_text(f"{TOKEN}\n")
    text = "name: court\ngrid: {max_import_kw: 9}\nstate_dir: .\nweb: {token_file: token}"
    (tmp_path / "court.yaml").write_text(text)
    assert status_command(tmp_path / "court.yaml").exit_code == 0
    assert status_command(served.url, WATTWARD_HTTP_TOKEN=TOKEN).exit_code == 0
    with pytest.raises(InputError, match="token is missing"):
        status_command(served.url)
    with pytest.raises(InputError, match="No daemon is named"):
        status_command()
