"""`wattward safe-state` for linked devices, with no daemon."""

import subprocess
from dataclasses import replace

import pytest
import yaml
from typer.testing import CliRunner

from support.brokers import Broker, find_mosquitto
from support.processes import TIMEOUT_S
from wattward.cli.main import app
from wattward.errors import InputError
from wattward.links.endpoint import Endpoint
from wattward_sim.standins.box import Rack
from wattward_sim.standins.go_e import GoE
from wattward_sim.standins.victron import VictronGx


class Yard:
    """A go-e on the site's broker, and a GX on its own behind a password."""

    def __init__(self, stack, folder, broker):
        logins = folder / "logins"
        command = [find_mosquitto("mosquitto_passwd"), "-b", "-c", logins, "ems", "sesame"]
        subprocess.run(command, check=True, capture_output=True)
        gx_broker = stack.enter_context(Broker("mosquitto", folder, f"password_file {logins}"))
        self.go_e, self.gx = GoE("1", "bay"), VictronGx("c06", "pack")
        self.gx.override_w = 3000
        inside = replace(Endpoint.from_url(gx_broker.url), username="ems", password="sesame")
        self._racks = [
            stack.enter_context(Rack(Endpoint.from_url(broker.url), [self.go_e])),
            stack.enter_context(Rack(inside, [self.gx])),
        ]
        self._file, self._urls = folder / "site.yaml", (broker.url, gx_broker.url)

    def safe_state(self, *flags, charger_profile="go-e", **login):
        mqtt = {"broker": self._urls[1], "username": "ems"} | login
        site = {
            "name": "yard",
            "grid": {"max_current_a": 25},
            "batteries": [
                {"id": "pack", "capacity_kwh": 9, "max_charge_kw": 3, "max_discharge_kw": 3}
            ],
            "chargers": [{"id": "bay", "max_current_a": 16, "fallback_kw": 4.14}],
            "links": [
                {"device": "bay", "profile": charger_profile, "with": {"serial": 1}},
                {"device": "pack", "profile": "victron", "with": {"portal": "c06"}, "mqtt": mqtt},
            ],
        }
        self._file.write_text(yaml.safe_dump(site))
        arguments = ["safe-state", str(self._file), "--broker", self._urls[0], *flags]
        result = CliRunner().invoke(app, arguments)
        for rack in self._racks:
            rack.link.flush(TIMEOUT_S if rack.link.is_connected else 0)
            rack.obey(0)
        return result


@pytest.fixture
def yard(stack, tmp_path, broker, monkeypatch):
    monkeypatch.setattr("wattward.service.logs.configure", lambda: None)
    monkeypatch.setenv("GX_PASSWORD", "sesame")
    (tmp_path / "gx.password").write_text("sesame\n")
    return Yard(stack, tmp_path, broker)


@pytest.mark.parametrize(
    "login", [{"password_env": "GX_PASSWORD"}, {"password_file": "gx.password"}]
)
def test_each_device_is_told_in_its_dialect_on_its_broker(yard, login):
    assert yard.safe_state(**login).exit_code == 0
    assert (yard.go_e.offered_a, yard.gx.override_w) == (6, None)


def test_a_broker_that_refuses_is_named_and_the_others_are_still_told(yard, tmp_path):
    (tmp_path / "gx.password").write_text("mistaken")
    result = yard.safe_state("--timeout=2", password_file="gx.password")
    assert (result.exit_code, "was not sent" in result.output) == (1, True)
    assert "mistaken" not in result.output
    assert (yard.go_e.offered_a, yard.gx.override_w) == (6, 3000)


def test_a_broken_link_does_not_keep_the_others_from_their_safe_state(yard):
    result = yard.safe_state(charger_profile="gone.yaml", password_env="GX_PASSWORD")
    assert isinstance(result.exception, InputError)
    assert (yard.go_e.offered_a, yard.gx.override_w) == (16, None)
    assert "UNSET is not set" in str(yard.safe_state(password_env="UNSET").exception)
    assert yard.go_e.offered_a == 6


def test_shadow_mode_sends_nothing(yard):
    assert yard.safe_state("--shadow", password_env="GX_PASSWORD").exit_code == 0
    assert yard.go_e.heard == yard.gx.heard == []
