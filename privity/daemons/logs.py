"""The daemons' log, as text or as one JSON object a line."""

import json
import logging
import time
import traceback
from typing import Any


class _Text(logging.Formatter):
    def __init__(self) -> None:
        super().__init__("%(asctime)s %(levelname)s %(name)s: %(message)s")

    def formatTime(self, record: logging.LogRecord, datefmt: str | None = None) -> str:
        seconds = time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(record.created))
        return f"{seconds}.{int(record.msecs):03d}Z"

    def formatException(self, ei: Any) -> str:
        """Its kind and its place. Its text is left out, since that may quote a payload."""
        kind, _, trace = ei
        return "".join(traceback.format_tb(trace)) + str(getattr(kind, "__qualname__", kind))


class _Json(_Text):
    def __init__(self, node: str) -> None:
        super().__init__()
        self._node = node

    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": self.formatTime(record),
            "level": record.levelname.lower(),
            "node": self._node,
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry)


def start_logging(level: str, log_format: str = "text", node: str = "") -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Json(node) if log_format == "json" else _Text())
    logging.basicConfig(level=level.upper(), handlers=[handler])
    if level != "debug":
        # It logs each failed attempt. We report the outage, once.
        logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
