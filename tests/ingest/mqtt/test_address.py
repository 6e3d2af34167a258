import pytest

from ingest import InputError
from ingest.mqtt._address import parse_address


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("mqtt://broker", "mqtt://broker:1883"),
        ("MQTTS://ops:s3cret@broker/", "mqtts://broker:8883"),
        ("mqtt://[::1]:1884\n", "mqtt://[::1]:1884"),
        ("ws://broker", "ws://broker:80/mqtt"),
        ("wss://broker/a/b?token=s3cret", "wss://broker:443/a/b"),
    ],
)
def test_an_address_has_its_usual_port_and_hides_credentials(url, shown):
    address = parse_address(url)
    assert str(address) == shown
    assert "s3cret" not in repr(address)


@pytest.mark.parametrize(
    "url",
    [
        "",
        "broker:1883",
        "http://ops:s3cret@broker",
        "mqtt://",
        "mqtt://ops:s3cret",
        "mqtt://ops:s3cret/x@broker",
        "mqtt://ops:12#s3cret@broker",
        "mqtt://:s3cret@broker",
        "mqtt://broker:0",
        "mqtt://broker:70000",
        "mqtt://a..b",
        "mqtt://[::1",
        "mqtt://broker/topic",
        "wss://ops:12/s3cret@broker",
        "wss://broker/a b",
    ],
)
def test_a_bad_url_is_refused_without_quoting_it(url):
    with pytest.raises(InputError, match="mqtt://host:1883") as caught:
        parse_address(url)
    assert "s3cret" not in str(caught.value)
