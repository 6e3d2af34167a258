"""HTTP routes with their parameters and JSON fields, and the metrics."""

import httpx
from prometheus_client import CollectorRegistry

from ingest import Fleet
from services.api import Context, HttpServer, create_app
from services.worker import IngestWorker, TwinWorker
from tests.support import free_port

_OUTSIDE_THE_DOCUMENT = ("/", "/docs", "/healthz", "/metrics")


def entries(store):
    # The workers are never started: making them registers their metrics.
    registry = CollectorRegistry()
    TwinWorker(store, dict, registry=registry)
    IngestWorker(store, dict, f"mqtt://127.0.0.1:{free_port()}", registry=registry)
    app = create_app(Context(store=store, fleet=lambda: Fleet({}, []), registry=registry))
    document = app.openapi()
    schemas = document["components"]["schemas"]
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            yield f"{method.upper()} {path}", _operation(operation, schemas)
    server = HttpServer("127.0.0.1", 0)
    server.start(app)
    try:
        with httpx.Client(base_url=server.url, trust_env=False) as client:
            served = [path for path in (*_OUTSIDE_THE_DOCUMENT, app.openapi_url) if client.get(path).status_code != 404]
    finally:
        server.stop()
    yield "pages", {"has": served}
    yield "metrics", {"has": [f"{each.type} {each.name}" for each in registry.collect()]}


def _operation(operation, schemas):
    has, needs = [f"operation {operation['operationId']}"], []
    for parameter in operation.get("parameters", ()):
        name = f"{parameter['in']} {parameter['name']}"
        has += [name, *(field for field, _ in _fields(parameter["schema"], schemas, name))]
        needs += [name] * parameter["required"]
    body = operation.get("requestBody", {})
    needs += ["body"] * body.get("required", False)
    for content in body.get("content", {}).values():
        for field, required in _fields(content.get("schema", {}), schemas, "body"):
            has.append(field)
            needs += [field] * required
    for status, response in operation["responses"].items():
        for media, content in response.get("content", {}).items() if status.startswith("2") else ():
            has += [f"{status} {media}", *(field for field, _ in _fields(content.get("schema", {}), schemas, status))]
    return {"has": has, "needs": needs}


def _fields(schema, schemas, path):
    """The path of each field and of each value that it may take, and whether it is required."""
    if "$ref" in schema:
        schema = schemas[schema["$ref"].rpartition("/")[2]]
    for value in schema.get("enum", ()):
        yield f"{path}={value}", False
    for name, each in schema.get("properties", {}).items():
        yield f"{path}.{name}", name in schema.get("required", ())
        yield from _fields(each, schemas, f"{path}.{name}")
    for key, mark in (("items", "[]"), ("additionalProperties", ".*")):
        if isinstance(schema.get(key), dict):
            yield from _fields(schema[key], schemas, path + mark)
    for each in schema.get("anyOf", ()):
        yield from _fields(each, schemas, path)
