"""Logging in to the console, and out."""

import datetime as dt
import logging
from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import BaseModel, Field

from services.access import Caller, CurrentCaller, Gate, Login, Permission, Role, SessionCookie, needs, unauthorized
from services.api._common.query import problem

router = APIRouter(prefix="/session", tags=["access"])

_log = logging.getLogger(__name__)


class LoginForm(BaseModel):
    token: Annotated[str, Field(max_length=1000)]


@dataclass(kw_only=True)
class SessionRow:
    """`role` is null where no token is needed. `csrf_token` and `expires_at` are null without a cookie."""

    name: str
    role: Role | None
    may: list[Permission]
    csrf_token: str | None
    expires_at: dt.datetime | None


@router.get("")
async def session(request: Request, caller: CurrentCaller) -> SessionRow:
    """Who is calling, and what they may do. With a cookie, each write must send `csrf_token` as `X-CSRF-Token`."""
    return _row(caller, request.state.login)


@router.post("", dependencies=[needs("nothing")], responses={401: problem("The token is wrong or revoked")})
def log_in(request: Request, response: Response, form: LoginForm) -> SessionRow:
    """Exchange a token for a session cookie."""
    gate: Gate = request.app.state.gate
    identity = gate.log_in(form.token.strip())
    if identity.caller is None:
        _log.warning("A login from %r was refused", request.client.host if request.client else None)
        raise unauthorized("The token is wrong, or has been revoked.")
    if identity.login is None:
        raise HTTPException(403, "This token only sends readings. Log in with a viewer's, operator's or admin's.")
    cookie = SessionCookie(request, gate)
    if cookie.value:
        gate.log_out(cookie.value)
    cookie.set(response, identity.login.secret)
    _log.info("%s logged in", identity.caller.name)
    return _row(identity.caller, identity.login)


@router.delete("", status_code=204, dependencies=[needs("view")])
def log_out(request: Request, response: Response) -> None:
    """End the session, in every process."""
    gate: Gate = request.app.state.gate
    cookie = SessionCookie(request, gate)
    if cookie.value:
        gate.log_out(cookie.value)
    cookie.clear(response)


def _row(caller: Caller, login: Login | None) -> SessionRow:
    return SessionRow(
        name=caller.name,
        role=caller.role,
        may=list(caller.may),
        csrf_token=login.csrf_token if login else None,
        expires_at=login.expires_at if login else None,
    )
