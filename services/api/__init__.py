"""The HTTP API. It keeps no state of its own."""

from services.api._app import create_app
from services.api._common.context import Context
from services.api._common.state import LAG_LIMIT_S
from services.api._health import examine
from services.api._server import HttpServer

__all__ = ["LAG_LIMIT_S", "Context", "HttpServer", "create_app", "examine"]
