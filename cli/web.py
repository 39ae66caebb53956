"""`sunrig web` and `sunrig keys`."""

from pathlib import Path
from threading import Thread
from typing import Annotated, Literal

from typer import Argument, Option

from ..flows.setup.new_lab import find_lab
from ..utils.errors import SunrigError
from .options import FormatOption, LabOption
from .tables import show_rows
from .terminal import echo, echo_err


def web(
    port: Annotated[
        int | None, Option(min=0, max=65535, help="Default: 8642. If that is taken, an unshared app uses any free one.")
    ] = None,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
    every: Annotated[str | None, Option(help="Also run the schedule of `serve`, at an interval such as 15m.")] = None,
    cron: Annotated[str | None, Option(help="Or on this cron schedule, in this machine's time zone.")] = None,
    host: Annotated[
        str | None, Option(metavar="ADDRESS", help="Share the lab on this address, or 0.0.0.0. It needs keys and TLS.")
    ] = None,
    tls_cert: Annotated[Path | None, Option(exists=True, dir_okay=False, help="The TLS certificate, as PEM.")] = None,
    tls_key: Annotated[Path | None, Option(exists=True, dir_okay=False, help="Its private key, as PEM.")] = None,
    proxy: Annotated[
        str | None, Option(metavar="URL", help="Or share it through a reverse proxy, which has this https address.")
    ] = None,
    lab: Annotated[
        Path | None,
        Option(metavar="DIR", help="The lab, or a folder for a new one. Default: the nearest lab, or here."),
    ] = None,
) -> None:
    """Open the lab in your browser, to add files and see results."""
    import webbrowser

    from ..flows import start
    from ..flows.orchestration.serving import parse_schedule
    from ..web.server import running, wait_until_stopped
    from ..web.sharing import checked_sharing

    is_scheduled = every is not None or cron is not None
    root = find_lab(lab, may_be_new=not is_scheduled)
    if is_scheduled:
        parse_schedule(every, cron)  # A mistake should show before any address does.
    with running(root, port, checked_sharing(root, host, tls_cert, tls_key, proxy)) as addresses:
        print(addresses.owner, flush=True)
        echo_err(f"This address opens {root}. Do not share its token. Press Ctrl-C to stop.")
        if addresses.team:
            print(addresses.team, flush=True)
            echo_err(f"This address is for the team's keys. sunrig listens for them on {addresses.team_socket}.")
        elif not no_browser:
            Thread(target=webbrowser.open, args=[addresses.owner], daemon=True).start()
        if is_scheduled:
            start.serve(root, every, cron, 0, None, echo_err)
        else:
            wait_until_stopped()


def keys(
    action: Annotated[
        Literal["list", "add", "remove"], Argument(metavar="list|add|remove", help="What to do.")
    ] = "list",
    name: Annotated[str | None, Argument(help="The person or program that holds the key.")] = None,
    role: Annotated[Literal["read", "edit"], Option(help="What a new key may do.")] = "read",
    lab: LabOption = None,
    format: FormatOption = "table",
) -> None:
    """List, add or remove the keys with which a team opens the web app."""
    from ..flows.team.keys import add_key, read_keys, remove_key

    root = find_lab(lab)
    if action == "list":
        rows = [{"name": key.name, "role": key.role, "added": key.added} for key in read_keys(root)]
        if rows or format != "table":
            show_rows([row for row in rows if name in (None, row["name"])], format, ["name", "role", "added"])
        else:
            echo("This lab has no keys. Add one with: sunrig keys add NAME --role read")
    elif name is None:
        raise SunrigError(f"Give the key's name, as in: sunrig keys {action} anna")
    elif action == "add":
        key = add_key(root, name, role)
        echo_err(f"{name} can {role} this lab with the key below. Copy it now, because it cannot be shown again.")
        print(key)
    else:
        remove_key(root, name)
        echo(f"The key of {name} is removed, and no longer works.")
