import os

import pytest
from typer.testing import CliRunner

from wattward.cli.main import app
from wattward.errors import InputError
from wattward.service import logs, process
from wattward.service.settings import reloaded
from wattward.site.load import load_site

IN_FILE = """
mqtt: {broker: "mqtts://file", username: ann, password_file: secret}
state_dir: state
http: 127.0.0.1:8080
shadow: true
"""


@pytest.fixture
def site_file(tmp_path):
    (tmp_path / "secret").write_text("from a file\n")
    return tmp_path / "site.yaml"


@pytest.fixture
def settings_of(site_file, monkeypatch):
    """What `wattward run` would start the daemon with."""
    started = []
    monkeypatch.setattr(process, "run_daemon", lambda _site, given, _clock: started.append(given))
    monkeypatch.setattr(logs, "configure", lambda: None)
    for key in [key for key in os.environ if key.startswith("WATTWARD_")]:
        monkeypatch.delenv(key)

    def run(text, *flags, **environment):
        site_file.write_text(f"name: s\ngrid: {{max_import_kw: 9}}\n{text}")
        environment = {f"WATTWARD_{key}": value for key, value in environment.items()}
        arguments = ["run", str(site_file), *flags]
        CliRunner().invoke(app, arguments, env=environment, catch_exceptions=False)
        return started.pop()

    return run


def summary(settings):
    return str(settings.endpoint), settings.state_dir.name, settings.http, settings.shadow


def test_flags_come_before_the_environment_and_that_before_the_file(settings_of):
    assert summary(settings_of(IN_FILE)) == ("mqtts://file:8883", "state", "127.0.0.1:8080", True)
    environment = {"BROKER": "mqtt://env", "STATE_DIR": "env", "HTTP": "off", "SHADOW": "0"}
    assert summary(settings_of(IN_FILE, **environment)) == ("mqtt://env:1883", "env", None, False)
    flags = ["--broker=[::1]:7", "--state-dir=flag", "--http=[::1]:80", "--shadow"]
    from_flags = settings_of(IN_FILE, *flags, **environment)
    assert summary(from_flags) == ("mqtt://[::1]:7", "flag", "[::1]:80", True)


def test_only_the_default_address_may_move(settings_of):
    flags = ("--broker=mqtt://host", "--state-dir=s")
    default, asked = settings_of("", *flags), settings_of("", *flags, "--http=127.0.0.1:8080")
    assert (default.http, default.http_may_move) == ("127.0.0.1:8080", True)
    assert (asked.http, asked.http_may_move) == ("127.0.0.1:8080", False)


def test_the_token_comes_from_the_environment_or_a_file(settings_of, site_file):
    (other := site_file.parent / "other").write_text("hush-from-another-file", "utf-16")
    (site_file.parent / "token").write_text("hush-from-the-sites-file\n")
    text = IN_FILE + "web: {token_file: token}"
    settings = settings_of(text, "--http=0.0.0.0:80")
    assert settings.surroundings.http_token == "hush-from-the-sites-file"
    assert "hush" not in repr(settings) + repr(settings.surroundings)
    assert settings_of(text, HTTP_TOKEN_FILE=str(other)).http_token == "hush-from-another-file"
    assert settings_of(text, HTTP_TOKEN="hush" * 4).http_token == "hush" * 4


def test_paths_in_the_file_start_from_its_folder(settings_of, site_file):
    settings = settings_of(IN_FILE)
    assert settings.state_dir == site_file.parent / "state"
    assert settings.endpoint.password == "from a file"
    assert "from a file" not in repr(settings)
    assert settings_of(IN_FILE, MQTT_PASSWORD="other").endpoint.password == "other"


def test_the_client_id_belongs_to_the_state_directory(settings_of):
    first, again, other = (settings_of(IN_FILE, f"--state-dir={name}").session for name in "aab")
    assert first == again != other


@pytest.mark.parametrize(
    ("text", "flag", "advice"),
    [
        ("", "--state-dir=s", "--broker"),
        ("", "--broker=mqtt://host", "--state-dir"),
        (IN_FILE, "--broker=http://ann:hush@host", "mqtt://HOST:PORT"),
        (IN_FILE, "--broker=mqtt://ann:hush@host:port", "mqtt://HOST:PORT"),
        (IN_FILE, "--http=8080", "HOST:PORT"),
        (IN_FILE, "--http=0.0.0.0:8080", "needs a token"),
        (IN_FILE, "--http=[::]:8080", "needs a token"),
        (IN_FILE, "--http=localhost.example:8080", "needs a token"),
        (IN_FILE + "web: {public_url: 'https://example.org'}", "--shadow", "need a token"),
        (IN_FILE + "web: {token_file: secret}", "--shadow", "16 to 256"),
        (IN_FILE + "web: {token_file: absent}", "--shadow", "absent: cannot be read"),
        ("mqtt: {ca_file: secret}", "--broker=mqtt://host", "would not be encrypted"),
        ("mqtt: {ca_file: secret}", "--broker=mqtts://host", "CA certificate"),
        ("mqtt: {cert_file: secret}", "--broker=mqtts://host", "unencrypted key"),
        ("mqtt: {password_file: secret}", "--broker=mqtt://host", "no user name"),
        ("mqtt: {password_file: absent}", "--broker=mqtt://host", "absent: cannot be read"),
    ],
)
def test_a_wrong_setting_is_refused_with_its_fix(settings_of, text, flag, advice):
    with pytest.raises(InputError, match=advice) as refusal:
        settings_of(text, flag)
    assert "hush" not in str(refusal.value)


def test_a_reload_cannot_rename_the_site(site_file):
    site_file.write_text("name: new\ngrid: {max_import_kw: 9}")
    with pytest.raises(InputError, match="Restart"):
        reloaded(load_site(site_file).changed(name="old"), site_file)
