"""The `sunrig` command: its subcommands, and how a failure is worded."""

import atexit
import gc
import io
import os
import sys
from typing import Annotated

import typer

from .. import __version__
from ..utils.errors import SunrigError, worded
from . import analyse, compare, figures, ingest, publish, query, setup, upkeep, web
from .help_pages import GroupedHelp, PlainTypesHelp
from .terminal import echo_err
from .windows_arguments import expanded

app = typer.Typer(
    help="From the logger files of solar thermal collector tests to comparable results.",
    cls=GroupedHelp,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)

for command in (
    *(setup.demo, web.web, web.keys, setup.init, setup.add, setup.inspect),
    *(ingest.ingest, query.status, query.sql, compare.compare, query.history, publish.report, publish.export),
    *(figures.figures, publish.publish, publish.verify, publish.import_),
    *(analyse.curve, analyse.uncertainty, analyse.check, analyse.yield_, analyse.papers, setup.ratings),
    *(upkeep.audit, upkeep.serve, upkeep.backup, upkeep.restore, upkeep.withdraw, ingest.rebuild),
):
    app.command(command.__name__.rstrip("_"), cls=PlainTypesHelp, short_help=command.__doc__)(command)


def _version(requested: bool) -> None:
    if requested:
        print(f"sunrig {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    pass


def main() -> None:
    # The benchmark shows that these settings of the process pay. A library must not make them, but a command may.
    os.environ.setdefault("POLARS_ENGINE_AFFINITY", "in-memory")  # Streaming takes four times as long to start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The matrices are small, and idle threads spin.
    gc.set_threshold(200_000)  # Imports make a great many objects and no garbage.
    atexit.register(gc.freeze)  # Nor need they be searched for it on the way out.
    sys.setswitchinterval(0.0005)  # A thread that returns from polars or DuckDB should not wait long for Python.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    try:
        app(expanded(sys.argv[1:]) if os.name == "nt" else None, prog_name="sunrig")
    except Exception as error:
        if not isinstance(error, SunrigError) and os.environ.get("SUNRIG_DEBUG"):
            raise
        echo_err(worded(error), "red")
        sys.exit(2)
