"""Where a result's file may go."""

from pathlib import Path

from ..utils.errors import SunrigError


def prepared(root: Path, target: Path) -> Path:
    """Make the folder for a result and return its path, unless it lies among the lab's inputs."""
    whole = target.resolve()
    among_inputs = any(
        whole.is_relative_to((root / folder).resolve()) for folder in ("campaigns", "studies", "archive")
    )
    if among_inputs or whole.suffix in (".toml", ".duckdb"):
        raise SunrigError(
            f"{target} would be among the lab's input files. Choose another place, such as the reports folder."
        )
    whole.parent.mkdir(parents=True, exist_ok=True)
    return target
