"""The page takes commands too, so it must not be a way round the broker's accounts."""

import http.client
import json
import os
import stat

import pytest

from daq.settings.broker import BrokerSettings
from daq.settings.instrument import load_instrument
from daq.settings.web import TOKEN_VARIABLE, WebSettings
from tests.daq.processes import free_port, gcvuv
from tests.daq.rig import until, write_config

pytestmark = pytest.mark.slow
ACCOUNT = {"GCVUV_USERNAME": "daemon", "GCVUV_PASSWORD": "Geheimnis"}
WARNING = "the page has no token"


def served(lab, port):
    """The log and the terminal of a daemon whose broker has an account."""
    lab.serve("--listen", "127.0.0.1:0", "--web", port, env=ACCOUNT)
    until(lambda: "Connected to" in lab.output.read_text("utf-8"))
    return (lab.data / "logs/gcvuv.log").read_text("utf-8"), lab.output.read_text("utf-8")


def post(port, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=20)
    try:
        command = json.dumps({"id": "1", "command": "stop"})
        connection.request(
            "POST", "/api/command", command, headers | {"Content-Type": "application/json"}
        )
        return connection.getresponse().status
    finally:
        connection.close()


def test_the_daemon_warns_of_a_page_without_a_token(lab):
    assert all(WARNING in text and "token_file" in text for text in served(lab, free_port()))


def test_doctor_warns_of_it_and_still_passes(lab):
    write_config(lab.folder, "[broker]\nlisten = '127.0.0.1:0'")
    report = gcvuv("doctor", "--config", lab.config, "--data", lab.data, env=ACCOUNT)
    (line,) = (line for line in report.splitlines() if not line.startswith("ok "))
    assert line.startswith("WARN page ")
    assert WARNING in line


@pytest.mark.parametrize(
    ("broker", "web", "token", "warned"),
    [
        ({"url": "mqtt://127.0.0.1", "username": "daemon"}, {}, "", True),
        ({"url": "mqtt://daemon@127.0.0.1"}, {}, "", True),
        ({"url": "mqtts://127.0.0.1", "cert_file": "daemon.pem"}, {}, "", True),
        ({"username": "daemon"}, {}, "", True),
        ({"username": "daemon"}, {"listen": "off"}, "", False),
        ({"username": "daemon"}, {}, 16 * "t", False),
        ({"url": "mqtt://127.0.0.1"}, {}, "", False),
        ({}, {}, "", False),
    ],
)
def test_when_there_is_a_warning(monkeypatch, tmp_path, broker, web, token, warned):
    monkeypatch.setenv(TOKEN_VARIABLE, token)
    settings = BrokerSettings.model_construct(**broker)
    assert bool(WebSettings(**web).warning_beside(settings)) == warned


def test_init_gives_the_page_a_token_that_reaches_no_log(lab, monkeypatch):
    monkeypatch.delenv(TOKEN_VARIABLE, raising=False)
    output = gcvuv("init", lab.folder / "new")
    web = load_instrument(lab.folder / "new/instrument.toml").web
    token = web.token()
    assert token
    assert os.name == "nt" or stat.S_IMODE(web.token_file.stat().st_mode) == 0o600
    gcvuv("init", lab.folder / "new/second.toml")
    assert web.token() == token

    write_config(lab.folder, f"[web]\ntoken_file = '{web.token_file}'")
    for text in (output, *served(lab, port := free_port())):
        assert str(web.token_file) in text
        assert token not in text
        assert WARNING not in text
    assert (post(port), post(port, Authorization=f"Bearer {token}")) == (401, 200)
