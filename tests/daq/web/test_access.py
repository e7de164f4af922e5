"""Who may read and command, and where the page listens."""

import json
import socket

import pytest

from daq.runtime.errors import UserError
from daq.settings import web
from daq.settings.broker import Address
from daq.settings.web import TOKEN_VARIABLE, WebSettings
from daq.web import server
from tests.daq.showpieces import made_up
from tests.daq.web.driving import ask, command, get, rig_with_page

TOKEN = "a long token, with ü"
FROM_ELSEWHERE = (
    {"Origin": "https://other.example"},
    {"Origin": "http://127.0.0.1:1"},
    {"Origin": "null"},
    {"Host": "other.example", "Origin": "http://other.example"},
    {"Host": "127.0.0.1.other.example"},
    {"Sec_Fetch_Site": "cross-site", "Sec_Fetch_Dest": "script"},
    {"Sec_Fetch_Site": "same-site", "Sec_Fetch_Dest": "iframe"},
)


def test_another_site_can_neither_command_nor_read(tmp_path):
    with rig_with_page(tmp_path) as rig:
        for headers in FROM_ELSEWHERE:
            assert command(rig.url, "start", {"method": "short"}, **headers)[0] == 403, headers
            assert ask(rig.url, "/api/runs", **headers)[0] == 403, headers
        assert command(rig.url, "stop", Content_Type="text/plain")[0] == 415
        assert ask(rig.url, "/api/command")[0] == 405
        assert rig.states() == ["idle"]
        assert '"command"' not in rig.daemon.folder.audit_log.read_text()
        assert command(rig.url, "stop", Origin=rig.url.rstrip("/"))[2]["ok"]


def test_commands_are_validated_and_audited_like_any_other(tmp_path):
    with rig_with_page(tmp_path) as rig:
        assert "there is no method" in command(rig.url, "start", {"method": "../x"})[2]["error"]
        assert "no such field" in command(rig.url, "stop", {"force": True})[2]["error"]
        fields = {"id": "once", "method": "short", "sample": "lot 7"}
        first, again = (command(rig.url, "start", fields)[2] for _ in range(2))
        assert first == again
        assert rig.end()["run"] == first["run"]
    entries = map(json.loads, rig.daemon.folder.audit_log.read_text().splitlines())
    entry = next(each for each in entries if each.get("id") == "once")
    assert (entry["source"], entry["command"]["sample"]) == ("web 127.0.0.1", "lot 7")


def test_a_link_opens_the_page_but_a_frame_does_not(view, tmp_path):
    status, headers, _ = ask(
        view(tmp_path), "/", Sec_Fetch_Site="cross-site", Sec_Fetch_Dest="document"
    )
    assert status == 200
    assert "frame-ancestors 'none'" in headers["Content-Security-Policy"]


def test_only_the_pages_own_files_are_served(view, tmp_path):
    url = view(made_up(tmp_path / "r"))
    assert get(url, "/results/r/peaks.csv") == (tmp_path / "r" / "peaks.csv").read_bytes()
    for path in ("/results/r/result.hdf", "/results/../r/peaks.csv", "/static/..%2Fapp.py"):
        assert ask(url, path)[0] == 404, path


def test_a_token_guards_everything(view, tmp_path):
    (tmp_path / "token").write_text(f"{TOKEN}\r\n", "utf-8-sig")
    url = view(made_up(tmp_path / "r"), token_file=tmp_path / "token")
    for path in ("/", "/api/runs", "/results/r/report.html", "/?token=wrong", "/?token="):
        assert ask(url, path)[0] == 401, path
    status, headers, _ = ask(url, "/?token=a+long+token,+with+%C3%BC")
    cookie = headers["Set-Cookie"].partition(";")[0]
    assert (status, headers["Location"], "HttpOnly" in headers["Set-Cookie"]) == (303, "/", True)
    assert ask(url, "/api/runs", Cookie=cookie, Host="lab-pc:8750")[0] == 200
    assert ask(url, "/api/runs", Authorization=f"Bearer {TOKEN}")[0] == 200
    assert ask(url, "/api/runs", Cookie=cookie, Origin="https://other.example")[0] == 403


def test_beyond_loopback_a_token_is_required(monkeypatch):
    settings = WebSettings(listen="0.0.0.0:8750")
    with pytest.raises(UserError, match="needs a token"):
        settings.token()
    monkeypatch.setenv(TOKEN_VARIABLE, "short")
    with pytest.raises(UserError, match="at least 16"):
        settings.token()
    monkeypatch.setenv(TOKEN_VARIABLE, TOKEN)
    assert settings.token() == TOKEN


@pytest.mark.parametrize("text", ["9000", "127.0.0.1:9000", "http://127.0.0.1:9000/"])
def test_ways_to_write_the_address(text):
    assert WebSettings().overridden(text).address == Address("127.0.0.1", 9000)


@pytest.mark.parametrize("text", ["localhost", "host:99999", "https://host:1", ":80"])
def test_a_bad_address_is_named(text):
    with pytest.raises(UserError, match="--web: write HOST:PORT"):
        WebSettings().overridden(text)


def test_a_taken_port_matters_only_if_it_was_asked_for(monkeypatch):
    assert WebSettings().address.is_loopback
    with socket.create_server(("127.0.0.1", 0)) as other:
        taken = Address(*other.getsockname())
        monkeypatch.setattr(web, "USUAL_ADDRESS", taken)
        with server.claiming(WebSettings()) as port:
            assert port.address.port not in (0, taken.port)
        asked = WebSettings(listen=taken.host_and_port)
        with pytest.raises(UserError, match="another address with --web"), server.claiming(asked):
            pass
