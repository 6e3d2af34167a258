"""Access tokens for a mail server, by OAuth 2.0's client credentials grant."""

import json
import re
import time
from urllib.parse import urlencode
from urllib.request import Request

from ingest.recipients import OAuthClient
from services.notify._failure import DeliveryError
from services.notify._http import exchange

_LONGEST_REPLY_BYTES = 1 << 16
_RENEW_EARLY_S = 120

_tokens: dict[OAuthClient, tuple[str, float]] = {}


def access_token(client: OAuthClient) -> str:
    token, good_until_s = _tokens.get(client, ("", 0.0))
    if time.time() >= good_until_s:
        token, lasts_s = _fetch(client)
        _tokens[client] = token, time.time() + lasts_s - _RENEW_EARLY_S
    return token


def forget_token(client: OAuthClient) -> None:
    _tokens.pop(client, None)


def _fetch(client: OAuthClient) -> tuple[str, int]:
    form = {
        "grant_type": "client_credentials",
        "client_id": client.client_id,
        "client_secret": client.client_secret,
        "scope": client.scope,
    }
    request = Request(client.token_url, urlencode(form).encode(), {"Accept": "application/json"})
    status, body = exchange("the token service", request, client.tls, _LONGEST_REPLY_BYTES)
    try:
        reply = dict(json.loads(body))
    except (ValueError, TypeError, RecursionError):
        reply = {}

    def field(name: str, pattern: str) -> str:
        found = re.match(pattern, str(reply.get(name) or ""))
        return found[0] if found else ""

    if status == 200 and (token := field("access_token", r"[!-~]+\Z")):
        return token, int(field("expires_in", "[0-9]{1,9}") or 0)
    # Only the codes are repeated, as the description may quote what was sent.
    codes = " ".join(filter(None, [field("error", r"[a-z_]{1,40}\Z"), field("error_description", "AADSTS[0-9]{1,9}")]))
    raise DeliveryError(f"the token service gave no token (HTTP {status} {codes}".rstrip() + "): check smtp.oauth")
