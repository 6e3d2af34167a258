import logging
import re
import subprocess

import pytest

from ingest import InputError
from ingest.mqtt import Access
from ingest.mqtt._address import parse_address
from tests.support import free_port, publish, require_program, wait_for
from tests.support.deployed import SHIPPED, DeployedMosquitto, password_of, rehomed


def reading(station, n):
    return f"wetwell/{station}/telemetry", {"time": 1_700_000_000 + n, "level": n}


@pytest.fixture(scope="module")
def pem(tmp_path_factory):
    """An authority, and what it signed for the broker and for wetwell."""
    folder = tmp_path_factory.mktemp("pem")

    def openssl(arguments):
        subprocess.run([require_program("openssl"), *arguments.split()], cwd=folder, check=True, capture_output=True)

    new = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
    openssl(f"{new} -subj /CN=ca -addext keyUsage=keyCertSign -keyout ca.key -out ca.pem")
    signed = f"{new} -CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE"
    openssl(f"{signed} -subj /CN=broker -addext subjectAltName=IP:127.0.0.1 -keyout server.key -out server.pem")
    openssl(f"{signed} -subj /CN=wetwell -keyout client.key -out client.pem")
    openssl("pkey -in client.key -aes128 -passout pass:s3cret -out locked.key")
    return folder


@pytest.mark.parametrize("version", ["5", "3.1.1"])
def test_the_shipped_tls_lines_let_in_only_a_client_certificate(version, pem, tmp_path, consume):
    broker, port = DeployedMosquitto(tmp_path, ["mill"]), free_port()
    tls = rehomed((SHIPPED / "tls/mosquitto.conf").read_text(), pem).replace("8883", f"{port} 127.0.0.1")
    lines = broker.configuration() + re.sub(r"(?m)^#(?=\w)|^include_dir.*", "", tls).splitlines()
    broker.configuration = lambda: lines
    url, identity = f"mqtts://127.0.0.1:{port}", {"cert": pem / "client.pem", "key": pem / "client.key"}
    with broker:
        for to, access, fault in [
            (url, Access(**identity), "CERTIFICATE_VERIFY_FAILED"),
            (f"mqtts://localhost:{port}", Access(ca=pem / "ca.pem", **identity), "mismatch"),
        ]:
            wary, _ = consume(to, access=access, wait=False)
            wait_for(lambda wary=wary, fault=fault: fault in wary.problem())
            wary.stop()
        nameless, _ = consume(url, access=Access(ca=pem / "ca.pem", version=version), wait=False)
        wait_for(lambda: "did not return a certificate" in broker.log)
        assert not nameless.subscribed.is_set()
        nameless.stop()

        _, sink = consume(url, access=Access(ca=pem / "ca.pem", version=version, **identity))
        publish(broker.url_for("mill"), [reading("mill", 1)])
        assert wait_for(lambda: sink.values) == [1]
        assert f"as test (p{5 if version == '5' else 2}, c0" in broker.log


def test_a_station_can_publish_only_as_itself(tmp_path, consume):
    with DeployedMosquitto(tmp_path, ["mill", "river"]) as broker:
        anonymous, _ = consume(broker.url, wait=False)
        wait_for(lambda: "Not authorized" in anonymous.problem())
        anonymous.stop()
        _, sink = consume(broker.url_for("wetwell"))
        _, nosy = consume(broker.url_for("river"), client_id="nosy")
        publish(broker.url_for("river"), [reading("mill", 1)])
        publish(broker.url_for("wetwell"), [reading("mill", 2)])
        publish(broker.url_for("mill"), [reading("mill", 3)])
        assert wait_for(lambda: sink.values) == [3]
        assert nosy.offered == []


def test_a_corrected_password_file_is_used_without_a_restart(tmp_path, consume, caplog):
    caplog.set_level(logging.DEBUG)
    (file := tmp_path / "secret").write_text("s3cret-old\n")
    with DeployedMosquitto(tmp_path, []) as broker:
        consumer, _ = consume(broker.url, access=Access(username="wetwell", password_file=file), wait=False)
        wait_for(lambda: "Not authorized" in consumer.problem())
        file.write_bytes(f"\ufeff{password_of('wetwell')}\r\n".encode())
        wait_for(lambda: consumer.problem() is None)
    assert "s3cret" not in caplog.text


@pytest.mark.parametrize(
    ("url", "options", "says"),
    [
        ("mqtt://b", {"password": "s3cret"}, "needs a user"),
        ("mqtt://a:s3cret@b", {"password": "s3cret"}, "given twice"),
        ("mqtt://a@b", {"username": "c"}, "Keep one"),
        ("mqtt://a@b", {"password_file": "absent"}, "absent"),
        ("mqtt://a@b", {"password_file": "ca.key"}, "on one line"),
        ("mqtt://b", {"ca": "ca.pem"}, "not encrypted"),
        ("ws://b", {"alpn": "mqtt"}, "with wss://"),
        ("mqtts://b", {"alpn": "two names"}, "one name"),
        ("mqtts://b", {"ca": "absent"}, "absent: cannot be read"),
        ("mqtts://b", {"ca": "ca.key"}, "PEM certificates"),
        ("mqtts://b", {"key": "client.key"}, "needs its certificate"),
        ("mqtts://b", {"cert": "client.pem"}, "--broker-key its key"),
        ("mqtts://b", {"cert": "client.pem", "key": "server.key"}, "another certificate's"),
        ("mqtts://b", {"cert": "client.pem", "key": "locked.key"}, "has a passphrase"),
    ],
)
def test_bad_access_is_refused_at_once_with_its_cure(url, options, says, pem):
    access = Access(
        **{name: each if name in ("username", "password", "alpn") else pem / each for name, each in options.items()}
    )
    with pytest.raises(InputError, match=says) as caught:
        parse_address(url, access)
    assert "s3cret" not in f"{caught.value} {access}"
