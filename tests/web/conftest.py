"""Fixtures for tests that drive the web app in a browser. A module's tests can share one running app."""

from contextlib import ExitStack

import pytest
from kit import watched_page, web_app
from playwright.sync_api import expect

expect.set_options(timeout=30_000)  # The default of 5 s is too short on a busy machine.


@pytest.fixture(scope="module")
def serve():
    """`serve(root)` starts `sunrig web` on a lab, and returns its address. It runs until the module ends."""
    with ExitStack() as apps:
        yield lambda root: apps.enter_context(web_app(root))


@pytest.fixture
def visit(browser):
    """`visit(address, "/compare")` returns a new page of 1280 × 800 that shows this path of the app.

    The test fails if the page logs an error or asks another host for anything. A test that expects a failed request
    clears `page.faults`.
    """
    pages = []

    def open_page(address, path="/", width=1280):
        page, faults = watched_page(browser, (origin := address.partition("/?")[0],), width)
        page.origin, page.faults = origin, faults
        pages.append(page)
        page.set_default_timeout(30_000)
        page.request.get(address.replace("/?", "/job?"))  # The token becomes a cookie.
        page.goto(origin + path)
        return page

    yield open_page
    faults = [fault for page in pages for fault in page.faults]
    for page in pages:
        page.close()
    assert faults == []


@pytest.fixture
def drag_in():
    """`drag_in(page, *paths)` drops files or folders on a page, as the desktop does."""

    def drop(page, *paths):
        page.wait_for_load_state()
        session, data = page.context.new_cdp_session(page), {"items": [], "files": list(map(str, paths))}
        for step in ("dragEnter", "dragOver", "drop"):
            event = {"type": step, "x": 600, "y": 300, "data": data | {"dragOperationsMask": 1}}
            session.send("Input.dispatchDragEvent", event)

    return drop
