"""Who is asking, and through which of the app's listening sockets."""

from dataclasses import dataclass
from typing import Literal

from fastapi import Request

from ..utils.errors import NotAllowed

READ_ONLY = "Your key can only read. To change the lab, ask its owner for a key with the role edit."


@dataclass(frozen=True)
class Visitor:
    name: str | None  # Of the key. The owner has none.
    role: Literal["read", "edit", "owner"]

    @property
    def may_edit(self) -> bool:
        return self.role in ("edit", "owner")


@dataclass(frozen=True)
class Entrance:
    """One listening socket. The owner's is on loopback and has the token. The team's has none, and takes only keys."""

    port: int
    token: str | None = None
    proxy: str | None = None  # The origin of the reverse proxy in front of it, such as https://lab.example.org.

    @property
    def is_shared(self) -> bool:
        return self.token is None


def require_editor(request: Request) -> None:
    """Refuse a reader a page that is of use only for a change. The guard refuses the change itself."""
    if not request.state.visitor.may_edit:
        raise NotAllowed(READ_ONLY)
