"""The HTTP API. It keeps no state of its own."""

from services.api._app import create_app
from services.api._common.context import Context
from services.api._server import HttpServer

__all__ = ["Context", "HttpServer", "create_app"]
