import subprocess
import sys
import time
from pathlib import Path

import httpx
import pytest
from aiosmtpd.smtp import AuthResult
from standardwebhooks import Webhook

from ingest import InputError
from ingest.recipients import load_routes
from services._runtime.service import Service, Settings
from services.notify import send_test
from tests.support import free_port, publish, wait_for

pytestmark = pytest.mark.slow

DUTY = '[[routes]]\nname = "duty"\n'
MAIL = f'{DUTY}email = "a@example.org"\n'
SMTP = '[smtp]\nhost = "127.0.0.1"\nfrom = "w@example.org"\n'


def test_a_high_level_over_mqtt_reaches_a_webhook_that_checks_its_signature(tmp_path, db_url, routes, hook):
    (tmp_path / "fleet").mkdir()
    (tmp_path / "fleet/mill.toml").write_text('id = "mill"\n[wet_well]\nhigh_level = "2.1 m"\n[[pumps]]\nid = "p1"')
    routes(DUTY + hook.toml)
    hook.statuses = [503]
    settings = Settings(stations=tmp_path / "fleet", db=db_url, port=0, mqtt_port=0, notify=tmp_path / "notify.toml")
    with Service(settings) as service, httpx.Client(base_url=service.url, trust_env=False, timeout=30) as api:
        now = time.time()
        readings = [f'{{"time": {now - 600 + 10 * n}, "level": {1.8 + n / 100}}}' for n in range(60)]
        publish(service.broker_url, [("wetwell/mill/telemetry", f"[{','.join(readings)}]")])
        problems = wait_for(lambda: api.get("/healthz").json()["problems"])
        assert problems == ["notifications by duty are not getting through: the webhook answered HTTP 503"]
        (waiting,) = api.get("/api/v1/notifications").json()
        assert (waiting["route"], waiting["state"], waiting["recipient"]) == ("duty", "pending", None)
    event = Webhook(hook.secret).verify(*hook.posts[0])
    assert event["type"] == "alarms.raised"
    assert [(alarm["station"], alarm["kind"]) for alarm in event["data"]["alarms"]] == [("mill", "high_level")]


def test_the_command_tries_every_route_and_says_which_failed(tmp_path, routes, hook):
    routes(f'{SMTP}port = {free_port()}\n{MAIL}[[routes]]\nname = "pager"\n{hook.toml}')
    command = [Path(sys.executable).with_name("wetwell"), "test-notification", tmp_path / "notify.toml"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    assert (done.returncode, done.stderr) == (1, "")
    assert done.stdout.splitlines() == [
        "duty, a@example.org: FAILED: the mail server was not reached: Connection refused",
        "pager, webhook: sent",
    ]
    assert Webhook(hook.secret).verify(*hook.posts[0])["type"] == "test"


@pytest.mark.filterwarnings("ignore:Session.login_data is deprecated")
@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_a_password_goes_only_to_a_trusted_server(tmp_path, routes, smtp, tls, security):
    logins = []

    def authenticator(*args):
        logins.append(args[-1].password)
        return AuthResult(success=args[-1].password == b"s3cret", handled=False)

    context = {"tls_context" if security == "starttls" else "ssl_context": tls}
    inbox = smtp(authenticator=authenticator, auth_require_tls=False, **context)

    def error(server, password, more=""):
        (tmp_path / "password").write_text(f"{password}\n")
        login = f'security = "{security}"\nusername = "w"\npassword_file = "password"\n'
        return dict(send_test(*routes(server.toml + login + more + MAIL)))["a@example.org"]

    assert "not trusted" in error(inbox, "s3cret")
    assert error(smtp(authenticator=authenticator, auth_require_tls=False), "s3cret")
    assert logins == []
    assert error(inbox, "wrong", 'ca_file = "c.pem"\n') == "the mail server refused the user name or password (535)"
    assert error(inbox, "s3cret", 'ca_file = "c.pem"\n') is None
    assert len(inbox.mails) == 1


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "names nobody"),
        (f'{DUTY}webhook = "http://127.0.0.1/s3cret', "not valid TOML"),
        (f'{DUTY}webhook = "http://u:s3cret@127.0.0.1/"', r"routes\[1\].webhook: needs a host"),
        (f'{DUTY}webhook = "http://127.0.0.1/s3cret"', "go together"),
        (f'{DUTY}secret_file = "s3cret"', "names no text file"),
        (f'{DUTY}secret_file = "notify.toml" # s3cret', "24 bytes or more"),
        (f'{DUTY}secret = "s3cret"', "Did you mean 'secret_file'"),
        (MAIL, r"needs an \[smtp\] table"),
        (f'{SMTP}{DUTY}email = "a@example.org\\nBcc: b@example.org"', "bare mail address"),
        (f"{SMTP}{MAIL}after = 15", "needs a unit"),
        (f'{SMTP}{MAIL}severities = ["info"]', "critical or warning"),
        (SMTP + MAIL + MAIL, "is taken"),
        (f'{SMTP}ca_file = "notify.toml"\n{MAIL}', "PEM certificates"),
        (f'{SMTP}ehlo_name = "scada"\n{MAIL}', "a full domain name"),
        (f'{SMTP}[smtp.oauth]\nclient_id = "a"\n{MAIL}', "needs `token_url`"),
        (f'{SMTP}[smtp.oauth]\nclient_secret = "s3cret"\n{MAIL}', "Did you mean 'client_secret_file'"),
        (f'{SMTP}{MAIL}[heartbeat]\nurl = "s3cret"', "heartbeat.url: must be an http"),
    ],
)
def test_a_mistake_in_the_file_is_explained_without_its_secrets(routes, text, said):
    with pytest.raises(InputError, match=said) as raised:
        routes(text)
    assert "s3cret" not in str(raised.value).partition("notify.toml")[2]


def test_a_name_is_never_guessed_from_a_code_page(tmp_path):
    text, path = SMTP + MAIL.replace("duty", "Смена"), tmp_path / "notify.toml"
    path.write_bytes(text.encode("utf-16"))
    assert load_routes(path)[0].name == "Смена"
    path.write_bytes(text.encode("cp1251"))
    with pytest.raises(InputError, match="not UTF-8"):
        load_routes(path)
