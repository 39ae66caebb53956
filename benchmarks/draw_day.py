"""Print the seconds from asking the web app for a day of the Graz campaign until Chromium has drawn it."""

import shutil
import signal
import statistics
import subprocess
import sys
import time

from playwright.sync_api import sync_playwright

command = [sys.executable, "-P", "-m", "sunrig", "web", "--port", "0", "--no-browser", "--lab", sys.argv[1]]
with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server, sync_playwright() as playwright:
    try:
        address, seconds = server.stdout.readline().strip(), []
        quiet = ["--disable-background-networking", "--disable-component-update"]
        page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet).new_page()
        page.goto(address)
        home = address.partition("?")[0]
        page.goto(f"{home}campaigns/graz")  # The way to a day leads past its campaign's result.
        page.wait_for_selector("body[data-drawn]")
        for year in (2009, 2012, 2015):
            began = time.perf_counter()
            page.goto(f"{home}campaigns/graz/days?start={year}-06-01")
            page.wait_for_function("() => document.body.dataset.drawn")
            seconds.append(time.perf_counter() - began)
    finally:
        server.send_signal(signal.SIGINT)
print(statistics.median(seconds))
