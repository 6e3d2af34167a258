"""The service's log, on stderr: for a person at a terminal, or a JSON object a line for a collector."""

import datetime as dt
import json
import logging
import sys
import threading
from typing import Literal

_USUAL_FIELDS = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message"}


def set_up_logs(style: Literal["text", "json"] | None, level: str, worker: str) -> None:
    """With no style, text at a terminal and JSON elsewhere. Libraries log only warnings and worse."""
    handler = logging.StreamHandler()
    as_text = sys.stderr.isatty() if style is None else style == "text"
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s") if as_text else _Json(worker))
    number = logging.getLevelNamesMapping()[level.upper()]
    logging.basicConfig(handlers=[handler], level=max(number, logging.WARNING))
    for package in ("ingest", "services"):
        logging.getLogger(package).setLevel(number)
    logging.captureWarnings(True)
    threading.excepthook = _log_crash


class _Json(logging.Formatter):
    def __init__(self, worker: str) -> None:
        super().__init__()
        self._worker = worker

    def format(self, record: logging.LogRecord) -> str:
        time = dt.datetime.fromtimestamp(record.created, dt.UTC).isoformat(timespec="milliseconds")
        entry = {name: value for name, value in vars(record).items() if name not in _USUAL_FIELDS} | {
            "time": time.replace("+00:00", "Z"),
            "level": record.levelname.lower(),
            "worker": self._worker,
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry, default=str)


def _log_crash(crash: threading.ExceptHookArgs) -> None:
    name = crash.thread.name if crash.thread else "?"
    logging.getLogger(__name__).critical("Thread %s has stopped", name, exc_info=crash.exc_value)
