"""The folder that figures are written to. sunrig replaces only what it wrote there itself, and deletes nothing."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path

from ...utils.errors import SunrigError
from ...utils.files import is_plain_path, write_whole
from ..output_files import prepared

RECORD = ".sunrig-figures.json"


class OutputFolder:
    """It records the digest of each file that it writes. A file with other content is the user's, edits included."""

    def __init__(self, root: Path, path: Path) -> None:
        if path.exists() and not path.is_dir():
            raise SunrigError(f"{path} is a file. Give --output a folder, such as: -o figures")
        self.path, self._record = path, prepared(root, path / RECORD)
        self.written: list[Path] = []
        self.kept: list[Path] = []
        self._digests: dict[str, str] = {}
        self.captions: dict[str, str] = {}  # Of this and earlier runs, by the figure's name.
        with suppress(OSError, ValueError, KeyError, TypeError):  # Without a readable record, no file is ours.
            stored = json.loads(self._record.read_text(encoding="utf-8"))
            self._digests, self.captions = dict(stored["files"]), dict(stored["captions"])

    def write(self, files: dict[str, bytes]) -> bool:
        """Write files that belong together, unless one is the user's. Tell whether they were written."""
        in_the_way = [self.path / name for name, content in files.items() if not self._is_free(name, content)]
        self.kept += in_the_way
        if in_the_way:
            return False
        for name, content in files.items():
            write_whole(self.path / name, content)
            self._digests[name] = hashlib.sha256(content).hexdigest()
            self.written.append(self.path / name)
        return True

    def _is_free(self, name: str, content: bytes) -> bool:
        path = self.path / name
        if path.is_symlink() or not path.is_file():
            return not path.is_symlink() and not path.exists()
        present = path.read_bytes()
        return present == content or hashlib.sha256(present).hexdigest() == self._digests.get(name)

    def earlier_files(self) -> list[Path]:
        """Return the files of earlier runs that are still there, and that this run has not renewed."""
        paths = (self.path / name for name in self._digests if is_plain_path(name))
        return [path for path in paths if path.is_file() and path not in self.written and path not in self.kept]

    def save_record(self) -> None:
        write_whole(self._record, json.dumps({"files": self._digests, "captions": self.captions}, indent=1).encode())
