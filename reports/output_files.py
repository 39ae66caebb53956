"""Write a result's file where it can do no harm, whole or not at all."""

from pathlib import Path

from ..schemas.errors import SunrigError


def prepared(root: Path, target: Path) -> Path:
    """A path to write a result to, which is none of the lab's inputs."""
    whole = target.resolve()
    if whole.is_relative_to(root / "campaigns") or whole.suffix in (".toml", ".duckdb"):
        raise SunrigError(
            f"{target} would lie among the lab's inputs. Choose another place, such as the reports folder."
        )
    whole.parent.mkdir(parents=True, exist_ok=True)
    return target


def write_whole(target: Path, content: bytes) -> None:
    """A reader sees the old file or the new one, never half of it."""
    draft = target.with_name(f".{target.name}.draft")
    try:
        draft.write_bytes(content)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
