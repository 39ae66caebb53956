"""Where a source's files are: within the lab's folder, or elsewhere on this computer or on another.

The name under which a file from elsewhere is stored follows its pattern as written. So it never holds a password, nor
the value of an environment variable.
"""

import re
from typing import NamedTuple

VARIABLE = re.compile(r"\$\{(\w+)\}")
WILDCARD = re.compile(r"[*?\[]")
PROTOCOLS = ("ftp", "sftp", "s3", "smb", "file")
_ROOTED = re.compile(r"[/\\]|[A-Za-z]:[/\\]")
_URL = re.compile(r"(?P<protocol>[A-Za-z][\w+.:-]+)://(?:(?P<login>[^/]*)@)?(?P<host>[^/@]*)(?P<path>/.*)?", re.DOTALL)
_IMPORTED_SERVER = re.compile(r"(?<=elsewhere/)(ftp|sftp|s3|smb)_/[^/]+/")  # As `import` names a partner's URL.
_PASSED_OVER = re.compile(
    r"(^|/)(\.[^./][^/]*|~\$[^/]*|__MACOSX)(/|$)|(^|/)((campaign|study)\.toml|thumbs\.db|desktop\.ini)$"
    r"|(~|\.(tmp|part|partial|crdownload|lock|lck|swp|tdms_index)|\.\w+-(wal|shm|journal))$",
    re.IGNORECASE,
)
DATA_SUFFIXES = ("csv", "tsv", "dat", "lvm", "xls", "xlsx", "xlsm", "ods", "parquet", "tdms")


class Url(NamedTuple):
    protocol: str
    login: str  # "user:password", "user" or nothing.
    host: str  # With its port.
    path: str


def split_url(text: str) -> Url | None:
    """Split a URL. Unlike urllib, it leaves a wildcard's question mark in the path."""
    match = _URL.fullmatch(text)
    return Url(match["protocol"].lower(), match["login"] or "", match["host"], match["path"] or "/") if match else None


def is_rooted(path: str) -> bool:
    return bool(_ROOTED.match(path))


def is_external(pattern: str) -> bool:
    """Tell whether a pattern or a stored path is absolute, a URL, or depends on the environment."""
    return is_rooted(pattern) or "://" in pattern or bool(VARIABLE.search(pattern))


def is_passed_over(path: str) -> bool:
    """Tell whether a file is hidden, temporary, half transferred, or one of sunrig's own settings."""
    return bool(_PASSED_OVER.search(path))


def problem_with_url(pattern: str) -> str | None:
    """Return what is wrong with a pattern that is a URL. The text never repeats the pattern."""
    if "://" not in pattern:
        return None
    url = split_url(pattern)
    if url is None or url.protocol not in PROTOCOLS:
        return "a URL must start with ftp://, sftp://, s3:// or smb://."
    password = url.login.partition(":")[2]
    has_slash_in_password = bool(re.search(r":(?!\d*$|\$\{)", url.host.rpartition("]")[2]))
    if (password and not VARIABLE.fullmatch(password)) or has_slash_in_password:
        return (
            "a password must not stand in the settings, because they are stored and shared. Put it in an environment "
            "variable, and name that, as in ftp://user:${LOGGER_PASSWORD}@host/data/*.csv."
        )
    return None


def stored_pattern(folder: str, pattern: str) -> str:
    """Return an external pattern as the tables name it: with forward slashes, and without a password."""
    if url := split_url(pattern):
        user = url.login.partition(":")[0]  # Two users of one server may see different files under one path.
        return f"{url.protocol}://{user and f'{user}@'}{url.host}{url.path}"
    is_whole = is_rooted(pattern) or VARIABLE.match(pattern)
    return pattern.replace("\\", "/") if is_whole else f"{folder}/{pattern}".replace("\\", "/")


def without_server(location: str) -> str:
    """Return a pattern or a stored path with one fixed server in place of its own protocol, login and host."""
    if url := split_url(location):
        return f"ftp://server{url.path}"
    return _IMPORTED_SERVER.sub("server/", location, count=1)


def split_pattern(pattern: str) -> tuple[str, list[str]]:
    """Split a pattern with forward slashes into the folder that it names outright, and the steps below that."""
    *folders, name = pattern.split("/")
    first = 3 if "://" in pattern else 0  # An IPv6 address has brackets.
    fixed = next((at for at in range(first, len(folders)) if WILDCARD.search(folders[at])), len(folders))
    return "/".join(folders[:fixed]), [*folders[fixed:], name]


def stored_folder(folder: str, pattern: str) -> str:
    """Return the start of the stored paths of an external pattern's files. One variable may be the whole pattern."""
    stored = stored_pattern(folder, pattern)
    return stored if VARIABLE.fullmatch(stored) else split_pattern(stored)[0]
