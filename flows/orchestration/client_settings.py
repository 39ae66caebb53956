"""Prefect's settings in this process: what the user's own say, and sunrig's in their place for a while."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager

import prefect.main  # noqa: F401  # It sets up Prefect's logging, which must happen under the user's settings.
from prefect.settings import (
    PREFECT_API_URL,
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY,
    PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS,
    get_current_settings,
    temporary_settings,
)


def api_url() -> str | None:
    """Return the server named in the environment, the active profile, or any other place where Prefect looks."""
    return os.environ.get("PREFECT_API_URL") or get_current_settings().api.url


@contextmanager
def pointed_at(url: str) -> Iterator[None]:
    """Point Prefect at a server, with no telemetry and no log on the console: sunrig says itself what it does."""
    loud = [handler for handler in logging.getLogger().handlers if handler.name == "console"] + [
        logging.getLogger("prefect._internal")
    ]
    levels = [outlet.level for outlet in loud]
    silent = {PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: False, PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS: False}
    try:
        for outlet in loud:
            outlet.setLevel(logging.CRITICAL)
        with temporary_settings({PREFECT_API_URL: url, **silent}):
            yield
    finally:
        for outlet, level in zip(loud, levels, strict=True):
            outlet.setLevel(level)
