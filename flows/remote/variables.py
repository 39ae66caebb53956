"""Fill `${NAME}` in from the environment."""

import os
import re
from urllib.parse import quote

from ...schemas.locations import VARIABLE, split_url


def unset_variable(text: str) -> str | None:
    return next((name for name in VARIABLE.findall(text) if not os.environ.get(name)), None)


def filled_in(text: str) -> str:
    """Return the text with each variable's value. One in a URL's login or query is quoted, as it may hold anything."""
    url = split_url(text)
    login_end = len(f"{url.protocol}://{url.login}") if url else 0

    def value(variable: re.Match[str]) -> str:
        given = os.environ[variable[1]]
        if variable.start() < login_end:
            return quote(given, safe=":")  # One variable may hold both the user and the password.
        return quote(given, safe="") if url and re.search(r"[?&]\w+=$", text[: variable.start()]) else given

    return VARIABLE.sub(value, text)
