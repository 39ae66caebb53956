"""A remark on a file, a campaign or a result, as data. `reports/wording` holds the sentence for each code."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

# An error keeps data out, or puts a whole result in doubt. A warning must be shown beside the numbers that it
# concerns. Info explains how something was read or fitted.
Severity = Literal["error", "warning", "info"]


@dataclass(frozen=True)
class Diagnostic:
    """A parameter is a text, a number, None, another Diagnostic, or a list of these."""

    code: str
    severity: Severity
    parameters: Mapping[str, Any] = field(default_factory=dict, hash=False)

    @property
    def parameters_json(self) -> str:
        return json.dumps(self.parameters, ensure_ascii=False, default=vars)

    @classmethod
    def from_stored(cls, code: str, severity: Severity, parameters_json: str) -> "Diagnostic":
        """Rebuild a diagnostic from its columns in the table `diagnostics`."""

        def revive(fields: dict[str, Any]) -> Any:
            return cls(**fields) if fields.keys() == {"code", "severity", "parameters"} else fields

        return cls(code, severity, json.loads(parameters_json, object_hook=revive))


def error(code: str, /, **parameters: Any) -> Diagnostic:
    return Diagnostic(code, "error", parameters)


def warning(code: str, /, **parameters: Any) -> Diagnostic:
    return Diagnostic(code, "warning", parameters)


def info(code: str, /, **parameters: Any) -> Diagnostic:
    return Diagnostic(code, "info", parameters)
