"""The child process that is Prefect's server. Its arguments are the port, and "embedded" or "lasting"."""

import gc
import os
import sys
import threading


def _follow_parent() -> None:
    sys.stdin.buffer.read()  # The pipe closes when the parent ends, however it ends.
    os._exit(0)


def _serve(port: int, embedded: bool) -> None:
    threading.Thread(target=_follow_parent, daemon=True).start()
    gc.disable()  # The imports make millions of objects and no garbage, so they come after this.
    import uvicorn  # noqa: PLC0415
    from prefect.server.api.server import create_app  # noqa: PLC0415

    app = create_app(ephemeral=embedded)
    gc.freeze()
    gc.enable()
    uvicorn.run(app, host="127.0.0.1", port=port, log_level="warning", lifespan="on")


if __name__ == "__main__":
    _serve(int(sys.argv[1]), sys.argv[2] == "embedded")
