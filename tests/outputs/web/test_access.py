import logging
import socket
import time
from contextlib import ExitStack, suppress

import pytest

from skyedge.config.web import WebSettings
from skyedge.errors import UserError
from skyedge.outputs.web import access, server
from tests.support.crowd import http_request, never_reading
from tests.support.mosquitto import wait_until
from tests.support.reports import report

TOKEN = "0123456789abcdef0123"
PATHS = ("/", "/api/state", "/api/evcc", "/healthz", "/metrics", "/page/view.json", "/page/sky.jpg")
TCP_ESTABLISHED = 1


@pytest.mark.parametrize(
    "host", ["0.0.0.0", "::", "192.168.1.5", "roof.local", "localhost.example"]
)
def test_any_address_but_loopback_needs_a_token(host):
    with pytest.raises(UserError, match="needs a token"):
        WebSettings(host=host).required_token()
    assert WebSettings(host=host, token=TOKEN).required_token() == TOKEN


@pytest.mark.parametrize("token", ["", "sesame", "two words and then some more", "ü" * 20])
def test_weak_token_is_refused_without_being_repeated(token):
    with pytest.raises(UserError, match="16 to 256") as refusal:
        WebSettings(token=token).required_token()
    assert not token or token not in str(refusal.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_token_file_as_editors_save_it(tmp_path, encoding):
    (tmp_path / "token").write_bytes(f"{TOKEN} \r\n".encode(encoding))
    assert WebSettings(token_file=tmp_path / "token").required_token() == TOKEN


def test_token_from_the_service_credential_unless_that_is_blank(tmp_path, monkeypatch):
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    (tmp_path / "web_token").write_text("\n")
    assert WebSettings().required_token() is None
    (tmp_path / "web_token").write_text(TOKEN + "\n")
    assert WebSettings().required_token() == TOKEN


def test_token_guards_everything_and_stays_out_of_the_log(serve, caplog):
    caplog.set_level(logging.DEBUG, "tornado")
    served = serve(web={"token": TOKEN})
    served.publish(report())
    for path in PATHS:
        for headers in ({}, {"Authorization": f"Bearer {TOKEN}ü"}, {"Authorization": "Bearer"}):
            assert served.ask(path, headers=headers).status_code == 401
        assert served.ask(path, headers={"Authorization": f"Bearer {TOKEN}"}).status_code != 401
    assert served.ask(f"/api/state?token={TOKEN}").status_code == 401
    assert served.ask(f"/api/state?token={TOKEN}", "PUT").status_code == 405
    assert served.ask("/", "POST", data={"token": TOKEN.encode() + b"\xff"}).status_code == 400

    assert not served.ask("/", "POST", data={"token": "wrong"}).cookies
    cookies = served.ask("/", "POST", data={"token": TOKEN}).cookies
    assert served.ask("/api/state", cookies=cookies).status_code == 200
    assert served.ask("/api/state", cookies=dict.fromkeys(cookies.keys(), "0")).status_code == 401
    assert TOKEN not in str(cookies) + caplog.text


def test_without_a_token_a_rebound_name_or_a_proxy_is_refused(serve):
    served = serve()
    served.publish(report())
    for host in ("localhost", f"LOCALHOST:{served.port}", "[::1]:80", "127.0.0.1"):
        assert served.ask("/api/state", headers={"Host": host}).status_code == 200
    strangers = [{"Host": "sky.example"}, {"Host": "127.0.0.1.example"}, {"Forwarded": "for=_a"}]
    for headers in strangers:
        assert {served.ask(path, headers=headers).status_code for path in PATHS} == {403}


def is_open(client):
    """Without reading from it."""
    return client.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 1)[0] == TCP_ESTABLISHED


def test_idle_connections_cannot_keep_a_reader_out(serve):
    served = serve()
    with ExitStack() as stack:
        idle = [
            stack.enter_context(socket.create_connection(("127.0.0.1", served.port)))
            for _ in range(server.MAX_CONNECTIONS + 20)
        ]
        assert served.ask("/").status_code == 200
        wait_until(lambda: sum(map(is_open, idle)) < server.MAX_CONNECTIONS, 20)
        assert is_open(idle[-1])


def test_clients_that_stall_are_dropped(serve, monkeypatch):
    monkeypatch.setattr(server, "PATIENCE_S", 0.5)
    monkeypatch.setattr(access, "REQUESTS_PER_S", 10_000)
    port = serve().port
    with (
        never_reading(port, http_request("/page/page.css"), 2000) as deaf,
        never_reading(port, b"GET / HT", 1) as mute,
    ):

        def dropped():
            # A close that waits behind unread answers shows only to a client that sends.
            with suppress(OSError):
                deaf.send(b"\n")
            return not is_open(deaf) and not is_open(mute)

        wait_until(dropped)


def test_oversized_request_is_refused(serve):
    served = serve()
    with never_reading(served.port, b"GET / HTTP/1.1\r\nCookie: " + b"a" * 20_000, 1) as client:
        wait_until(lambda: not is_open(client), 20)
    assert served.ask("/").status_code == 200


def test_requests_past_the_rate_wait_their_turn(serve, monkeypatch):
    monkeypatch.setattr(access, "REQUESTS_PER_S", 10)
    served, started_s = serve(), time.monotonic()
    assert {served.ask("/").status_code for _ in range(20)} == {200}
    assert time.monotonic() - started_s > 0.9


def test_strangers_past_the_rate_are_refused_and_do_not_hold_up_the_owner(serve, monkeypatch):
    monkeypatch.setattr(access, "REQUESTS_PER_S", 2)
    served = serve(web={"token": (token := "0123456789abcdef")})
    assert 429 in {served.ask("/").status_code for _ in range(40)}
    assert served.ask("/", headers={"Authorization": f"Bearer {token}"}).status_code == 200
