"""`wetwell serve`."""

import os
from pathlib import Path
from typing import Annotated, Literal

import typer

from services.cli._common.options import DEFAULT_DB, DbOption


def serve(
    stations: Annotated[
        Path, typer.Option(envvar="WETWELL_STATIONS", metavar="DIR", help="The folder of station files.")
    ],
    db: DbOption = DEFAULT_DB,
    broker: Annotated[
        str | None,
        typer.Option(
            envvar="WETWELL_BROKER",
            metavar="URL",
            help="mqtt://host:1883, mqtts://host:8883, or ws:// or wss:// with a path.",
            show_default="an embedded one",
        ),
    ] = None,
    broker_username: Annotated[
        str | None, typer.Option(envvar="WETWELL_BROKER_USERNAME", metavar="NAME", help="The user at the broker.")
    ] = None,
    broker_password_file: Annotated[
        Path | None,
        typer.Option(
            envvar="WETWELL_BROKER_PASSWORD_FILE",
            metavar="FILE",
            help="Holds the password. Or set WETWELL_BROKER_PASSWORD.",
        ),
    ] = None,
    broker_ca: Annotated[
        Path | None,
        typer.Option(
            envvar="WETWELL_BROKER_CA", metavar="FILE", help="The authority that signed the broker's certificate."
        ),
    ] = None,
    broker_cert: Annotated[
        Path | None, typer.Option(envvar="WETWELL_BROKER_CERT", metavar="FILE", help="A client certificate.")
    ] = None,
    broker_key: Annotated[
        Path | None,
        typer.Option(envvar="WETWELL_BROKER_KEY", metavar="FILE", help="Its key, if that is in another file."),
    ] = None,
    broker_alpn: Annotated[
        str | None,
        typer.Option(
            envvar="WETWELL_BROKER_ALPN",
            metavar="NAME",
            help="The protocol that TLS asks for.",
            show_default="mqtt, for mqtts:// on port 443",
        ),
    ] = None,
    mqtt_version: Annotated[
        Literal["5", "3.1.1"] | None,
        typer.Option(envvar="WETWELL_MQTT_VERSION", show_default="5, then 3.1.1", help="Speak only this version."),
    ] = None,
    accept_broker_limits: Annotated[
        bool,
        typer.Option(
            "--accept-broker-limits",
            envvar="WETWELL_ACCEPT_BROKER_LIMITS",
            help="Raise no alarm for a broker that grants only QoS 0, or shortens the session.",
        ),
    ] = False,
    sparkplug_host_id: Annotated[
        str | None,
        typer.Option(
            envvar="WETWELL_SPARKPLUG_HOST_ID",
            metavar="ID",
            help="Be the Sparkplug primary host of this id, and publish its STATE.",
        ),
    ] = None,
    host: Annotated[
        str,
        typer.Option(
            envvar="WETWELL_HOST", help="The address that the API listens on. Any but loopback needs a token."
        ),
    ] = "127.0.0.1",
    port: Annotated[
        int | None,
        typer.Option(
            envvar="WETWELL_PORT",
            min=0,
            max=65535,
            help="The API's port.",
            show_default="8000, or a free one for a lone worker",
        ),
    ] = None,
    public_url: Annotated[
        str | None,
        typer.Option(
            envvar="WETWELL_PUBLIC_URL",
            metavar="URL",
            help="Where people reach it through a proxy, as https://wetwell.example.org. Needs a token.",
        ),
    ] = None,
    only: Annotated[
        Literal["ingest", "twin", "api"] | None,
        typer.Option(envvar="WETWELL_ONLY", help="Run one part, and leave the others to other processes."),
    ] = None,
    worker_id: Annotated[
        str,
        typer.Option(
            envvar="WETWELL_WORKER_ID",
            metavar="NAME",
            help="Tells processes on one store apart. Keep it across restarts.",
        ),
    ] = "main",
    mqtt_port: Annotated[
        int | None,
        typer.Option(
            envvar="WETWELL_MQTT_PORT",
            min=0,
            max=65535,
            help="The embedded broker's port.",
            show_default="1883, or a free one",
        ),
    ] = None,
    keep_readings_days: Annotated[
        int | None,
        typer.Option(
            envvar="WETWELL_KEEP_READINGS_DAYS",
            min=30,
            max=36_500,
            help="Delete older readings. Their results, alarms and hourly extremes stay.",
            show_default="for ever",
        ),
    ] = None,
    notify: Annotated[
        Path | None,
        typer.Option(envvar="WETWELL_NOTIFY", metavar="FILE", help="Who is told of alarms.", show_default="nobody"),
    ] = None,
    simulated: Annotated[
        bool, typer.Option("--simulated", envvar="WETWELL_SIMULATED", help="Label all of the data as simulated.")
    ] = False,
    log_format: Annotated[
        Literal["text", "json"] | None,
        typer.Option(envvar="WETWELL_LOG_FORMAT", show_default="text at a terminal, else json", help="The log's form."),
    ] = None,
    log_level: Annotated[
        Literal["debug", "info", "warning", "error"],
        typer.Option(envvar="WETWELL_LOG_LEVEL", help="The least that is logged."),
    ] = "info",
    retire: Annotated[
        bool,
        typer.Option(
            "--retire",
            envvar="WETWELL_RETIRE",
            help="Store what the broker holds for this --worker-id, end its session, and exit.",
        ),
    ] = False,
    rain: Annotated[
        Path | None,
        typer.Option(
            envvar="WETWELL_RAIN",
            metavar="FILE",
            help="A forecast for the outlook, as time,rain: mm in the hour that ends then. Read again when it changes.",
        ),
    ] = None,
    open_meteo: Annotated[
        str | None,
        typer.Option(
            envvar="WETWELL_OPEN_METEO",
            metavar="URL",
            help="Ask this Open-Meteo forecast address for rain every hour. It is sent the stations' rough positions.",
        ),
    ] = None,
) -> None:
    """Watch a fleet: take readings over MQTT, run the twin, and serve the results."""
    from ingest.mqtt import Access
    from services._runtime.logs import set_up_logs
    from services._runtime.service import Service, Settings
    from services.access import supplied_tokens

    set_up_logs(log_format, log_level, worker_id)
    access = Access(
        username=broker_username or None,
        # Never an option: any user of the machine can read a command line.
        password=os.environ.get("WETWELL_BROKER_PASSWORD") or None,
        password_file=broker_password_file,
        ca=broker_ca,
        cert=broker_cert,
        key=broker_key,
        version=mqtt_version,
        alpn=broker_alpn or None,
    )
    settings = Settings(
        stations=stations,
        db=db,
        broker=broker,
        access=access,
        host=host,
        port=port,
        public_url=public_url or None,
        tokens=supplied_tokens(os.environ),
        only=only,
        worker_id=worker_id,
        mqtt_port=mqtt_port,
        keep_readings_days=keep_readings_days,
        notify=notify,
        simulated=simulated,
        accept_broker_limits=accept_broker_limits,
        sparkplug_host_id=sparkplug_host_id or None,
        rain=rain,
        open_meteo=open_meteo or None,
    )
    service = Service(settings)
    if retire:
        count = service.retire()
        outcome = "had no session" if count is None else f"is retired; messages that were waiting: {count:,}"
        print(f"Worker {worker_id} {outcome}")
        return

    def print_addresses() -> None:
        lines = [f"Store   {service.store.name}"]
        if settings.runs("ingest"):
            address = service.broker_address()
            lines.append(f"Broker  {address}" + ("" if broker else " (embedded, for trials)"))
        if settings.runs("api"):
            lines.append(f"Console {(settings.public_url or service.url).rstrip('/')}/")
            lines.append(f"API     {service.url}/docs")
        print(*lines, f"Health  {service.url}/healthz", sep="\n", flush=True)

    service.run_until_signalled(print_addresses)
