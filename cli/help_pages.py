"""`--help`: the commands by task, each with an example, and options in plain words."""

import re
from typing import Any

from typer.core import TyperCommand, TyperGroup

TASKS = {
    "Start": {
        "demo": "",
        "web": "--no-browser",
        "init": "my-lab",
        "inspect": "day1.csv",
        "add": "cone-2025 day1.csv day2.csv",
    },
    "Land the data and check them": {
        "ingest": "--direct",
        "status": "cone-2025",
        "audit": "cone-2025",
        "serve": "--every 15m",
    },
    "Get results": {
        "compare": "--baseline plate-2025",
        "curve": "cone-2025 --at 0.02",
        "uncertainty": "cone-2025 --monte-carlo 2000",
        "yield": "--temperature 50",
        "check": "plate-2025",
        "sql": '"select * from comparison"',
    },
    "Set them beside others'": {"ratings": "library.csv --match tube", "papers": ""},
    "Share them": {
        "report": "",
        "figures": "cone-2025 -o paper",
        "export": "periods -o periods.xlsx",
        "publish": "-o supplement.zip",
        "verify": "supplement.zip",
    },
    "Keep the record": {
        "history": "cone-2025",
        "withdraw": 'day2.csv --reason "pump leaked"',
        "backup": "",
        "restore": "backups/lab.duckdb",
        "rebuild": "",
    },
}
_TYPES = {"str": "TEXT", "float": "NUMBER", "int": "NUMBER", "path": "PATH", "file": "FILE"}


_PYTHON_TYPE = re.compile(r" <(?:list\[)?([^\]>]*?)(?: range)?\]?>")


def _plain_type(match: re.Match[str]) -> str:
    return f" {_TYPES.get(match[1], match[1])}"


def _example(name: str) -> str:
    return next(f"sunrig {name} {commands[name]}".strip() for commands in TASKS.values() if name in commands)


class GroupedHelp(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for task, names in TASKS.items():
            with formatter.section(task):
                for name in names:
                    formatter.write_dl([(f"{name:<11}", self.commands[name].short_help or "")])
                    formatter.write(f"{'':15}$ {_example(name)}\n")


class PlainTypesHelp(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for name, text in filter(None, (parameter.get_help_record(ctx) for parameter in self.get_params(ctx))):
            is_option = name.startswith("-")
            name = _PYTHON_TYPE.sub(_plain_type if is_option else "", name)
            sections["Options" if is_option else "Arguments"].append(
                (name, re.sub(r"(\S+?)<=x<=", r"\1 to ", text).replace("x>=", "from "))
            )
        for heading, rows in sections.items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)
        with formatter.section("Example"):
            formatter.write(f"  {_example(self.name or '')}\n")
