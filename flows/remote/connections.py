"""Open the file system that an external pattern names. Secrets stay in this process's memory."""

import importlib.util
import logging
import netrc
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import fsspec

from ...schemas.diagnostics import Diagnostic, error
from ...schemas.locations import PROTOCOLS, VARIABLE, is_rooted, split_pattern, split_url
from .variables import filled_in, unset_variable

TIMEOUT_S = 10
_DRIVERS = {"sftp": "paramiko", "s3": "s3fs", "smb": "smbclient"}  # Each extra is named for its protocol.
_LIBRARY_LOGS = ("paramiko", "smbprotocol", "smbclient", "s3fs", "botocore", "aiobotocore", "fsspec")


class Unusable(Exception):
    """A place cannot be read, and trying again would not help."""

    def __init__(self, diagnostic: Diagnostic) -> None:
        self.diagnostic = diagnostic


@dataclass(frozen=True)
class Server:
    protocol: str
    host: str = field(default="", repr=False)
    port: int | None = None
    user: str = field(default="", repr=False)
    password: str = field(default="", repr=False)


@dataclass(frozen=True)
class Place:
    """An external pattern with its variables filled in."""

    server: Server
    folder: str = field(repr=False)
    steps: tuple[str, ...] = field(repr=False)


def resolve(base: Path, pattern: str) -> Place:
    """Fill in a pattern's variables from the environment. A relative pattern starts from `base`."""
    if name := unset_variable(pattern):
        raise Unusable(error("variable_not_set", name=name))
    text = filled_in(pattern)
    if os.name != "nt" and text.startswith("\\\\"):  # Only Windows opens a share by itself.
        text = "smb:" + text.replace("\\", "/")
    url = split_url(text)
    if (url and url.protocol not in PROTOCOLS) or (not url and VARIABLE.match(pattern) and not is_rooted(text)):
        raise Unusable(error("variable_names_no_place", name=VARIABLE.findall(pattern)[0]))
    if url is None or url.protocol == "file":
        local = re.sub(r"^/(?=[A-Za-z]:)", "", url.path) if url else text.replace("\\", "/")
        folder, steps = split_pattern(local)
        return Place(
            Server("file"), str(base / (folder or "/")) if folder or is_rooted(local) else str(base), tuple(steps)
        )
    if VARIABLE.match(pattern) and "@" in url.path and ":" in url.login + url.host:
        # Part of the password would be taken for a host, and the rest be sent there.
        raise Unusable(error("password_in_address_unclear", name=VARIABLE.findall(pattern)[0]))
    user, _, password = map(unquote, url.login.partition(":"))
    address = re.fullmatch(r"\[?(.*?)\]?(?::(\d+))?", url.host)
    assert address
    server = Server(url.protocol, address[1], int(address[2]) if address[2] else None, user, password)
    folder, steps = split_pattern(url.path)
    if url.protocol == "s3":  # Its host is the bucket.
        return Place(server, server.host + folder, tuple(steps))
    return Place(server, folder or "/", tuple(steps))


def without_secrets(text: str, pattern: str, server: Server | None) -> str:
    """Put each variable's name in place of its value, and hide the password."""
    hidden = {os.environ.get(name, ""): f"${{{name}}}" for name in VARIABLE.findall(pattern)}
    if server:
        known = (server.password, server.user, server.host)
        hidden = {part: "…" for part in known if part not in pattern} | hidden
    hidden |= {quote(secret, safe=":"): shown for secret, shown in hidden.items()}
    secrets = sorted(filter(None, hidden), key=len, reverse=True)
    return re.sub("|".join(map(re.escape, secrets)), lambda secret: hidden[secret[0]], text) if secrets else text


@contextmanager
def connected(server: Server) -> Iterator[Any]:
    """Yield an fsspec file system, and close its connection afterwards."""
    if (driver := _DRIVERS.get(server.protocol)) and importlib.util.find_spec(driver) is None:
        raise Unusable(error("driver_missing", protocol=server.protocol))
    for name in _LIBRARY_LOGS:  # They would print tracebacks, and with them addresses.
        logging.getLogger(name).propagate = False
        logging.getLogger(name).handlers = [logging.NullHandler()]
    opener = {"ftp": _ftp, "sftp": _sftp, "s3": _s3, "smb": _smb}.get(server.protocol)
    file_system = opener(server) if opener else fsspec.filesystem("file")
    try:
        yield file_system
    finally:
        for connection in (getattr(file_system, name, None) for name in ("ftp", "client")):
            with suppress(AttributeError, OSError, EOFError):
                connection.close()  # pyright: ignore[reportOptionalMemberAccess]


def _login(server: Server) -> dict[str, str | None]:
    """Return the user and password of the URL, or else those that ~/.netrc has for the host."""
    user, password = server.user, server.password
    with suppress(OSError, netrc.NetrcParseError):
        known = netrc.netrc().hosts.get(server.host)
        if known and not password and user in ("", known[0]):
            user, password = known[0], known[2]
    return {"username": user or None, "password": password or None}


def _ftp(server: Server) -> Any:
    return fsspec.filesystem("ftp", host=server.host, port=server.port or 21, timeout=TIMEOUT_S, **_login(server))


def _sftp(server: Server) -> Any:
    import paramiko  # noqa: PLC0415  # It is an extra.
    from fsspec.implementations.sftp import SFTPFileSystem  # noqa: PLC0415

    class KnownHostsOnly(paramiko.MissingHostKeyPolicy):
        def missing_host_key(self, client: Any, hostname: str, key: Any) -> None:
            raise Unusable(error("host_key_unknown"))

    class CheckedFileSystem(SFTPFileSystem):
        """fsspec's own never reads known_hosts, so it cannot check a host's key."""

        cachable = False

        def _connect(self) -> None:
            self.client = paramiko.SSHClient()
            self.client.load_system_host_keys()
            self.client.set_missing_host_key_policy(KnownHostsOnly())
            try:
                self.client.connect(self.host, **self.ssh_kwargs)
                self.ftp = self.client.open_sftp()
                self.ftp.sock.settimeout(TIMEOUT_S)
            except BaseException:
                self.client.close()
                raise

    timeouts = dict.fromkeys(("timeout", "banner_timeout", "auth_timeout", "channel_timeout"), TIMEOUT_S)
    try:
        return CheckedFileSystem(server.host, port=server.port or 22, **_login(server), **timeouts)
    except paramiko.BadHostKeyException:
        raise Unusable(error("host_key_changed")) from None
    except paramiko.AuthenticationException:
        raise Unusable(error("login_refused")) from None


def _s3(server: Server) -> Any:
    import aiobotocore.session  # noqa: PLC0415  # It is an extra.

    # With no key, the library would ask a cloud's metadata address for one. No setting names that address.
    session = aiobotocore.session.AioSession()
    session.get_component("credential_provider").remove("iam-role")
    limits = {"connect_timeout": TIMEOUT_S, "read_timeout": TIMEOUT_S, "retries": {"total_max_attempts": 1}}
    login = {"key": server.user, "secret": server.password} if server.password else {}
    file_system = fsspec.filesystem("s3", session=session, config_kwargs=limits, skip_instance_cache=True, **login)
    file_system.retries = 1  # The fetch tries again by itself.
    return file_system


def _smb(server: Server) -> Any:
    options = {"timeout": TIMEOUT_S, "register_session_retries": 0, "skip_instance_cache": True}
    # A logger may hold its file open for writing meanwhile.
    return fsspec.filesystem("smb", host=server.host, port=server.port, share_access="rw", **options, **_login(server))
