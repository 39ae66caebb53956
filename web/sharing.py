"""The options that open the web app to a network, and the checks that it then has keys and TLS."""

import re
import ssl
from dataclasses import dataclass
from pathlib import Path

from ..flows.team.keys import read_keys
from ..utils.errors import SunrigError

LOOPBACK = "127.0.0.1"


@dataclass(frozen=True)
class Sharing:
    host: str
    certificate: Path | None
    private_key: Path | None
    proxy: str | None  # Its origin, as a browser writes it.


def checked_sharing(
    root: Path, host: str | None, certificate: Path | None, private_key: Path | None, proxy: str | None
) -> Sharing | None:
    """Return how the app is to be shared, or None if it stays on this computer. Unsafe options raise SunrigError."""
    if host in (None, LOOPBACK, "localhost") and not (certificate or private_key or proxy):
        return None
    missing = []
    if not (certificate or proxy):
        missing.append(
            "Serving a network needs TLS, or the keys would travel as plain text. Give --tls-cert and --tls-key, "
            "or name the reverse proxy that provides TLS, as in --proxy https://lab.example.org"
        )
    if not read_keys(root):
        missing.append("Serving a network needs keys, and this lab has none. Add one with: sunrig keys add NAME")
    if missing:
        raise SunrigError("\n".join(missing))
    if certificate:
        _check_certificate(certificate, private_key)
    elif private_key:
        raise SunrigError("--tls-key needs its certificate. Give that with --tls-cert.")
    return Sharing(host or LOOPBACK, certificate, private_key, _origin(proxy) if proxy else None)


def _origin(proxy: str) -> str:
    origin = proxy.lower().removesuffix("/").removesuffix(":443")
    if not re.fullmatch(r"https://([a-z0-9._-]+|\[[0-9a-f:]+\])(:[1-5]?\d{1,4}|:6[0-4]\d{3})?", origin):
        raise SunrigError(
            "--proxy must be the address that people open, with https:// and no path, such as https://lab.example.org"
        )
    return origin


def _check_certificate(certificate: Path, private_key: Path | None) -> None:
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, private_key, password="")
    except OSError:
        raise SunrigError(
            f"{certificate} and {private_key or 'its private key'} cannot be used for TLS. Give the certificate with "
            "--tls-cert and its own private key with --tls-key. Both must be PEM files, without a passphrase."
        ) from None
