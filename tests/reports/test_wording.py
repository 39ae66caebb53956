"""Every diagnostic code in the source has one message template, which uses only the parameters that it is given."""

import ast
import re
import tomllib
from collections import Counter
from functools import cache
from string import Formatter

from kit import PROJECT, cli

from sunrig.cli.main import app
from sunrig.reports.wording import messages
from sunrig.schemas.diagnostics import Diagnostic, error, info
from sunrig.schemas.tables.catalogue import TABLES

FOLDERS = ["analytics", "cli", "flows", "readers", "reports", "schemas", "sql", "web"]


@cache
def syntax_nodes():
    paths = [path for folder in FOLDERS for path in (PROJECT / folder).rglob("*.py")]
    return [node for path in paths for node in ast.walk(ast.parse(path.read_bytes()))]


def diagnostics_in_source():
    """Yield the code and the parameter names of each call of `error`, `warning` or `info`."""
    for node in syntax_nodes():
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) in ("error", "warning", "info"):
            assert isinstance(node.args[0], ast.Constant), f"The code in {ast.unparse(node)} must be a literal."
            yield node.args[0].value, {keyword.arg for keyword in node.keywords}


def placeholders(template):
    return {re.split(r"[.\[]", name)[0] for _, name, _, _ in Formatter().parse(template) if name}


def test_every_code_has_a_template_and_gets_its_parameters():
    templates = messages.templates()
    calls = list(diagnostics_in_source())
    assert [code for code, _ in calls if code not in templates] == []
    assert [code for code, given in calls if None not in given and not placeholders(templates[code]) <= given] == []


def test_every_template_is_used_and_defined_once():
    paths = (PROJECT / "reports/wording").glob("*.toml")
    defined = Counter(code for path in paths for code in tomllib.loads(path.read_text(encoding="utf-8")))
    assert [code for code, times in defined.items() if times > 1] == []
    assert set(defined) - {code for code, _ in diagnostics_in_source()} == set()


def test_code_only_compares_with_codes_that_exist():
    compared = {
        constant.value
        for node in syntax_nodes()
        if isinstance(node, ast.Compare) and getattr(node.left, "attr", None) == "code"
        for constant in ast.walk(node.comparators[0])
        if isinstance(constant, ast.Constant)
    }
    assert compared - set(messages.templates()) == set()


def test_a_constant_that_lists_codes_lists_only_those_that_exist():
    listed = {
        constant.value
        for node in syntax_nodes()
        if isinstance(node, ast.Assign) and getattr(node.targets[0], "id", "").endswith("_CODES")
        for constant in ast.walk(node.value)
        if isinstance(constant, ast.Constant)
    }
    assert "efficiency_very_low" in listed
    assert listed - set(messages.templates()) == set()


def test_a_stored_diagnostic_is_worded_as_the_original(monkeypatch):
    templates = {"outer": "{rows:count row} in {names:join or }: {cause}{nothing}", "inner": "{share:.0%} of {text}"}
    monkeypatch.setattr(messages, "templates", lambda: templates)
    original = error("outer", rows=1200, names=["a", "b"], cause=info("inner", share=0.25, text="{x}"), nothing=None)
    record = messages.diagnostic_record(original, campaign="t", subject="campaign")
    assert record.message == "1,200 rows in a or b: 25 % of {x}"
    assert Diagnostic.from_stored(record.code, record.severity, record.parameters) == original


PRIVATE_WORDS = re.compile(
    r"\b(?:light|lands?|landed(?! \(imported\))|set apart|told apart|bent|"
    r"blue sky|mend|it takes|fr_ta|fr_ul|(?<=tank's )rise)\b",
    re.IGNORECASE,
)


def test_no_message_or_help_text_uses_a_private_word():
    texts = {code: re.sub(r"\{[^}]*\}", "", template) for code, template in messages.templates().items()}
    texts |= {command.name: " ".join(cli(command.name, "--help").out.split()) for command in app.registered_commands}
    texts |= {
        f"{table.name}.{column.name}": column.about.comment
        for table in TABLES.values()
        for column in table.columns.values()
    }
    texts |= {table.name: table.grain for table in TABLES.values()}
    assert PRIVATE_WORDS.findall("It takes light, and the tank's rise") == ["It takes", "light", "rise"]
    assert {place: words for place, text in texts.items() if (words := PRIVATE_WORDS.findall(text))} == {}


def test_a_parameter_is_shown_by_its_symbol():
    assert messages.message(info("negative_parameter", name="fr_ul")).startswith("F_R·U_L is negative")
    assert "η0, a5." in messages.message(info("decided_by_priors", names=["eta0", "a5"]))
