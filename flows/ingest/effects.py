"""Renew the effects of studies' factors."""

from collections.abc import Collection

from ...sql.connection import Connection


def renew_effects(db: Connection, studies: Collection[str]) -> None:
    """Work out the effects of these studies again, from what the warehouse holds of their campaigns."""
