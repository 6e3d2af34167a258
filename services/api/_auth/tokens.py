"""Administering tokens."""

import datetime as dt
import logging
from dataclasses import dataclass, fields
from typing import Annotated

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, ConfigDict, Field

from ingest import InputError
from services import access
from services.access import CurrentCaller, Role, needs
from services.api._common.context import CurrentContext
from services.api._common.query import Page, problem
from services.store import Token

router = APIRouter(prefix="/tokens", tags=["access"], dependencies=[needs("administer")])

_log = logging.getLogger(__name__)


@dataclass(kw_only=True)
class TokenRow:
    """`supplied`: it came from the environment. `used_at` may be five minutes behind."""

    name: str
    role: Role
    supplied: bool
    created_at: dt.datetime
    created_by: str
    used_at: dt.datetime | None
    revoked_at: dt.datetime | None
    revoked_by: str | None


class WantedToken(BaseModel):
    model_config = ConfigDict(extra="forbid")

    name: Annotated[str, Field(min_length=1, max_length=64, examples=["Ann Lee"])]
    role: Role


@dataclass(kw_only=True)
class NewToken:
    name: str
    role: Role
    token: str


@router.get("")
def tokens(context: CurrentContext, page: Page) -> list[TokenRow]:
    """Live tokens by name, then revoked ones. No secret can be read back."""
    return [_row(token) for token in page.of(context.store.tokens.all())]


@router.post("", status_code=201, responses={409: problem("The name is taken")})
def create_token(context: CurrentContext, caller: CurrentCaller, wanted: WantedToken) -> NewToken:
    """The reply is the only sight of the secret."""
    try:
        secret = access.create_token(context.store, wanted.name, wanted.role, caller.name, context.clock())
    except InputError as error:
        raise HTTPException(409 if isinstance(error, access.NameTakenError) else 422, str(error)) from None
    _log.info("%s made the %s token %s", caller.name, wanted.role, wanted.name)
    return NewToken(name=wanted.name, role=wanted.role, token=secret)


@router.delete("/{name}", responses={404: problem("No live token has this name")})
def revoke_token(context: CurrentContext, caller: CurrentCaller, name: str) -> TokenRow:
    """It stops working at once in every process, and its sessions end."""
    try:
        token = access.revoke_token(context.store, name, caller.name, context.clock())
    except InputError as error:
        raise HTTPException(404, str(error)) from None
    _log.info("%s revoked the token %s", caller.name, name)
    return _row(token)


def _row(token: Token) -> TokenRow:
    return TokenRow(**{field.name: getattr(token, field.name) for field in fields(TokenRow)})
