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
    """From the environment, the active profile, or any other place where Prefect looks."""
    return os.environ.get("PREFECT_API_URL") or get_current_settings().api.url


@contextmanager
def pointed_at(url: str) -> Iterator[None]:
    """With no telemetry, and no log on the console: sunrig says itself what it does."""
    loud = [it for it in logging.getLogger().handlers if it.name == "console"] + [
        logging.getLogger("prefect._internal")
    ]
    levels = [it.level for it in loud]
    silent = {PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: False, PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS: False}
    try:
        for it in loud:
            it.setLevel(logging.CRITICAL)
        with temporary_settings({PREFECT_API_URL: url, **silent}):
            yield
    finally:
        for it, level in zip(loud, levels, strict=True):
            it.setLevel(level)
