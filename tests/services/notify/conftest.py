"""A real HTTP server and a real SMTP server, on loopback."""

import base64
import email
import email.policy
import ssl
import subprocess
import threading
from contextlib import ExitStack
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest
from aiosmtpd.controller import Controller

from ingest.recipients import load_routes
from tests.support import free_port, require_program


@pytest.fixture
def hook(tmp_path, monkeypatch):
    """Answers with each of `statuses` in turn, and then with 204."""
    monkeypatch.setenv("no_proxy", "*")
    hook = SimpleNamespace(posts=[], statuses=[], body=b"", secret="whsec_" + base64.b64encode(b"k" * 32).decode())

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            hook.posts.append((body, {name.lower(): value for name, value in self.headers.items()}))
            self.send_response(hook.statuses.pop(0) if hook.statuses else 204)
            self.send_header("Location", "/login")
            self.end_headers()
            self.wfile.write(hook.body)

        do_GET = do_POST

        def log_message(self, *_):
            pass

    (tmp_path / "key").write_text(hook.secret + "\n")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        hook.url = f"http://127.0.0.1:{server.server_port}/t0ken"
        hook.toml = f'webhook = "{hook.url}"\nsecret_file = "key"\n'
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield hook
        server.shutdown()


class Inbox:
    def __init__(self):
        self.mails, self.full, self.greeted_as = [], set(), None

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.full:
            return "452 mailbox full"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        self.greeted_as = session.host_name
        self.mails.append((*envelope.rcpt_tos, mail))
        return "250 OK"


@pytest.fixture
def smtp():
    """Starts a server with aiosmtpd's options. Its `toml` lacks only `security`."""

    def start(inbox=None, **options):
        inbox, port = inbox or Inbox(), free_port()
        controller = Controller(inbox, "127.0.0.1", port, server_hostname="test", ready_timeout=30, **options)
        controller.start()
        running.callback(controller.stop)
        inbox.toml = f'[smtp]\nhost = "127.0.0.1"\nport = {port}\nfrom = "wetwell@example.org"\n'
        return inbox

    with ExitStack() as running:
        yield start


@pytest.fixture
def routes(tmp_path):
    def load(text):
        (tmp_path / "notify.toml").write_text(text)
        return load_routes(tmp_path / "notify.toml")

    return load


@pytest.fixture
def tls(tmp_path):
    """A server's context for 127.0.0.1, whose certificate is c.pem."""
    arguments = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=mail -keyout k.pem -out c.pem"
    command = [require_program("openssl"), *arguments.split(), "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(tmp_path / "c.pem", tmp_path / "k.pem")
    return context
