"""`--help`: the commands by task, each with an example, and options in plain words."""

import re
from typing import Any

from typer.core import TyperCommand, TyperGroup

EVERYDAY = "Everyday commands"
TASKS = {
    EVERYDAY: {
        "demo": "",
        "web": "",
        "add": "cone-2025 day1.csv day2.csv",
        "ingest": "--direct",
        "compare": "--baseline plate-2025",
        "report": "",
        "figures": "cone-2025 -o paper",
    },
    "Prepare and check data": {
        "init": "my-lab",
        "inspect": "day1.csv",
        "status": "cone-2025",
        "audit": "cone-2025",
        "serve": "--every 15m",
    },
    "More results": {
        "curve": "cone-2025 --at 0.02",
        "uncertainty": "cone-2025 --monte-carlo 2000",
        "yield": "--temperature 50",
        "check": "plate-2025",
        "sql": '"select * from comparison" -o comparison.csv',
        "ratings": "library.csv --match tube",
        "papers": "--details",
    },
    "Share results": {
        "keys": "add anna --role read",
        "export": "periods -o periods.xlsx",
        "publish": "-o supplement.zip",
        "verify": "supplement.zip",
        "import": "partner.zip --as graz",
    },
    "Maintain the lab": {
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
                    if task == EVERYDAY:
                        formatter.write(f"{'':15}$ {_example(name)}\n")
        formatter.write("\nFor a command's options and an example: sunrig COMMAND --help\n")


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
