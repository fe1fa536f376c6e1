"""What stands in for authentication on a node that has none: only this machine's programs call."""

import ipaddress
from urllib.parse import urlsplit

from aiohttp import web

from privity.participant.api.errors import Refusal


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def check_same_origin(request: web.Request) -> None:
    """A page can reach loopback from its own origin, or by pointing its own name at it."""
    host, origin = request.headers.get("Host", "localhost"), request.headers.get("Origin")
    try:
        is_local = is_loopback(urlsplit(f"//{host}").hostname or "")
    except ValueError:
        is_local = False
    is_own = request.headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin")
    if not (is_local and is_own and origin in (None, f"{request.scheme}://{host}")):
        raise Refusal(
            "PERMISSION_DENIED",
            "a participant with no authentication answers only to a loopback address,"
            " and never to a web page of another origin",
        )
