"""The child process that is Prefect's server. Its arguments are the port, and "embedded" or "lasting"."""

import gc
import os
import re
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any


def _follow_parent() -> None:
    """End this process when its standard input closes, as it does however the parent ends."""
    pipe = os.dup(0)
    # On Windows, a library that looks at standard input as it loads would wait for ever behind our read.
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)

    def wait() -> None:
        with suppress(OSError):
            os.read(pipe, 1)
        os._exit(0)

    threading.Thread(target=wait, daemon=True).start()


def _for_this_machine_only(app: Any) -> Any:
    """Keep web pages from the server, whether from another origin or under a name that points at loopback."""

    async def guarded(scope: Any, receive: Any, send: Any) -> None:
        headers = {name: value.decode("latin-1") for name, value in scope.get("headers", [])}
        host, origin = headers.get(b"host", ""), headers.get(b"origin")
        ours = re.fullmatch(r"(127\.0\.0\.1|localhost)(:\d+)?", host) and origin in (None, f"http://{host}")
        if scope["type"] == "lifespan" or ours:
            await app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await send({"type": "http.response.start", "status": 403, "headers": [(b"content-type", b"text/plain")]})
            await send({"type": "http.response.body", "body": b"Open this server as 127.0.0.1 or localhost.\n"})

    return guarded


def _serve(port: int, embedded: bool) -> None:
    _follow_parent()
    gc.disable()  # The imports make millions of objects and no garbage, so they come after this.
    import uvicorn  # noqa: PLC0415
    from prefect.server.api.server import create_app  # noqa: PLC0415

    app = create_app(ephemeral=embedded)
    gc.freeze()
    gc.enable()
    uvicorn.run(_for_this_machine_only(app), host="127.0.0.1", port=port, log_level="warning", lifespan="on")


if __name__ == "__main__":
    _serve(int(sys.argv[1]), sys.argv[2] == "embedded")
