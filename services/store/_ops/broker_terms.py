"""What the broker last granted each MQTT session, and the filters that the session holds."""

import json
from dataclasses import asdict, dataclass

from sqlalchemy import delete, select

from services.store._db import schema
from services.store._db.database import Database

_PREFIX = "broker terms "
_property = schema.properties.c


@dataclass(frozen=True, kw_only=True)
class Terms:
    """`worker` is None for a session that passes from lead to lead. `accepted` if its limits need no alarm."""

    worker: str | None
    broker: str
    filters: list[str]
    qos: int
    expiry_s: int | None
    accepted: bool


class BrokerTerms:
    def __init__(self, database: Database) -> None:
        self._database = database

    def note(self, client_id: str, terms: Terms) -> None:
        row = {"name": _PREFIX + client_id, "value": json.dumps(asdict(terms))}
        upsert = self._database.insert(schema.properties).values(row)
        with self._database.writing() as connection:
            connection.execute(upsert.on_conflict_do_update(index_elements=["name"], set_={"value": row["value"]}))

    def forget(self, client_id: str) -> None:
        with self._database.writing() as connection:
            connection.execute(delete(schema.properties).where(_property.name == _PREFIX + client_id))

    def by_client_id(self) -> dict[str, Terms]:
        query = select(schema.properties).where(_property.name.startswith(_PREFIX))
        with self._database.reading() as connection:
            return {row.name.removeprefix(_PREFIX): Terms(**json.loads(row.value)) for row in connection.execute(query)}
