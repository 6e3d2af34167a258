"""Servers that are slow or strict."""

import base64
import json
import socket
import threading
from contextlib import suppress
from types import SimpleNamespace
from urllib.parse import parse_qs

import pytest
from aiosmtpd.smtp import AuthResult

from services.notify import _http, _mail, send_test
from tests.services.notify.conftest import Inbox

DUTY = '[[routes]]\nname = "duty"\n'
MAIL = f'{DUTY}email = "a@example.org"\n'
SMTP = '[smtp]\nhost = "127.0.0.1"\nport = {}\nfrom = "w@example.org"\nsecurity = "{}"\n'


def error_of(routes):
    ((_, error),) = send_test(*routes)
    return error


@pytest.fixture
def endless(hook):
    """Starts a server that sends `first`, and then `again` until its client hangs up."""

    def start(first, again, pause_s=0.01):
        listener = socket.create_server(("127.0.0.1", 0))
        server = SimpleNamespace(port=listener.getsockname()[1], hung_up=threading.Event())

        def serve():
            with listener, listener.accept()[0] as client, suppress(OSError):
                client.sendall(first)
                while not server.hung_up.wait(pause_s):
                    client.sendall(again)
            server.hung_up.set()

        threading.Thread(target=serve, daemon=True).start()
        return server

    return start


@pytest.mark.parametrize(
    ("text", "first"),
    [
        (DUTY + 'webhook = "http://127.0.0.1:{}/"\nsecret_file = "key"', b"HTTP/1.1 200 OK\r\nSlow: "),
        (SMTP.format("{}", "none") + MAIL, b"220 "),
        (SMTP.format("{}", "tls") + MAIL, b"\x16\x03\x03\x30\x00"),
    ],
    ids=["webhook", "mail", "handshake"],
)
def test_a_reply_that_drips_is_given_up_and_its_connection_closed(routes, endless, monkeypatch, text, first):
    monkeypatch.setattr(_http, "_DEADLINE_S", 0.2)
    monkeypatch.setattr(_mail, "_DEADLINE_S", 0.2)
    server = endless(first, b"x")
    loaded = routes(text.format(server.port))
    assert "was not reached: no " in error_of(loaded)
    assert server.hung_up.wait(30)


def test_a_name_lookup_that_hangs_is_given_up_and_nothing_is_sent_late(routes, endless, monkeypatch):
    server, released, look_up = endless(b"", b"x"), threading.Event(), socket.getaddrinfo
    monkeypatch.setattr(_http, "_DEADLINE_S", 0.05)
    monkeypatch.setattr(socket, "getaddrinfo", lambda *place: released.wait() and look_up(*place))
    error = error_of(routes(f'{DUTY}webhook = "http://127.0.0.1:{server.port}/"\nsecret_file = "key"'))
    assert error == "the webhook was not reached: no whole answer in 0.05 s"
    released.set()
    assert server.hung_up.wait(30)


def test_a_mail_servers_reply_that_never_ends_is_not_kept(routes, endless):
    server = endless(b"", b"220-more\r\n", 0)
    assert error_of(routes(SMTP.format(server.port, "none") + MAIL)).endswith("its reply does not end")


def test_a_mail_that_was_taken_is_sent_though_the_goodbye_drips(routes, endless, monkeypatch):
    monkeypatch.setattr(_mail, "_GOODBYE_S", 0.05)
    server = endless(b"220 a\r\n250 a\r\n250 a\r\n250 a\r\n354 a\r\n250 a\r\n221 ", b"x")
    assert error_of(routes(SMTP.format(server.port, "none") + MAIL)) is None


def test_ehlo_gives_a_full_name_or_an_address(routes, smtp, monkeypatch):
    inbox = smtp()
    for host, setting, said in [
        ("scada", "", "[127.0.0.1]"),
        ("localhost.localdomain", "", "[127.0.0.1]"),
        ("scada.example.org", "", "scada.example.org"),
        ("scada", 'ehlo_name = "pumps.example.org"\n', "pumps.example.org"),
    ]:
        monkeypatch.setattr(socket, "gethostname", lambda host=host: host)
        assert error_of(routes(f'{inbox.toml}security = "none"\n{setting}{MAIL}')) is None
        assert inbox.greeted_as == said


class OAuthInbox(Inbox):
    token = None

    async def auth_XOAUTH2(self, server, arguments):
        said = base64.b64decode(arguments[1]) if arguments[1:] else await server.challenge_auth("")
        if said == f"user=wetwell@example.org\x01auth=Bearer {self.token}\x01\x01".encode():
            return AuthResult(success=True)
        await server.challenge_auth('{"status":"401"}')
        return AuthResult(success=False, handled=False)


@pytest.mark.filterwarnings("ignore:Session.login_data is deprecated")
def test_oauth_keeps_a_token_until_the_mail_server_refuses_it(tmp_path, routes, smtp, hook, tls):
    inbox = smtp(OAuthInbox(), tls_context=tls, auth_required=True)
    (tmp_path / "secret").write_text("s3&cret\n")
    oauth = f'[smtp.oauth]\ntoken_url = "{hook.url}"\nclient_id = "app"\nclient_secret_file = "secret"\n'
    duty = routes(f'{inbox.toml}ca_file = "c.pem"\n{oauth}{MAIL}')

    def issue(status, **reply):
        hook.statuses, hook.body = [status], json.dumps(reply).encode()

    issue(401, error="invalid_client", error_description="AADSTS7000222: s3&cret has expired")
    assert error_of(duty) == "the token service gave no token (HTTP 401 invalid_client AADSTS7000222): check smtp.oauth"
    inbox.token = "short"
    issue(200, access_token=inbox.token, expires_in=3599)
    assert (error_of(duty), error_of(duty), len(hook.posts)) == (None, None, 2)
    inbox.token = "long" * 150
    assert error_of(duty) == "the mail server refused the OAuth token for wetwell@example.org (535)"
    issue(200, access_token=inbox.token, expires_in=3599)
    assert (error_of(duty), len(inbox.mails)) == (None, 3)
    assert parse_qs(hook.posts[-1][0].decode()) == {
        "grant_type": ["client_credentials"],
        "client_id": ["app"],
        "client_secret": ["s3&cret"],
        "scope": ["https://outlook.office365.com/.default"],
    }
