"""Print the seconds of an ingest while 20 readers with keys query the web app without pause.

It fails if the ingest does, if any request does, or if a reader sees anything but the state before or after.
"""

import signal
import statistics
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Event

import httpx

from sunrig.flows.team.keys import add_key, remove_key

READERS = 20
# Three tables that one ingest writes at different moments.
STATE = "select (select count(*) from readings), (select count(*) from test_days), (select count(*) from runs)"
lab, sunrig, done = Path(sys.argv[1]), [sys.executable, "-P", "-m", "sunrig"], Event()


def ask(client: httpx.Client) -> tuple[str, float]:
    began = time.perf_counter()
    return client.get("/api/sql", params={"q": STATE}).raise_for_status().text, time.perf_counter() - began


def read_until_done(client: httpx.Client) -> list[tuple[str, float]]:
    answers = []
    while not done.is_set():
        answers.append(ask(client))
    return answers


key = add_key(lab, "benchmark", "read")
command = [*sunrig, "web", "--port", "0", "--no-browser", "--lab", lab]
with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
    try:
        address, headers = server.stdout.readline().partition("/?")[0], {"Authorization": f"Bearer {key}"}
        with (
            httpx.Client(base_url=address, headers=headers, trust_env=False, timeout=600) as client,
            ThreadPoolExecutor(READERS) as pool,
        ):
            before, began = ask(client)[0], time.perf_counter()
            readers = [pool.submit(read_until_done, client) for _ in range(READERS)]
            status = subprocess.call([*sunrig, "ingest", "--direct", "--lab", lab], stdout=subprocess.DEVNULL)
            seconds = time.perf_counter() - began
            done.set()
            answers, after = [answer for reader in readers for answer in reader.result()], ask(client)[0]
    finally:
        done.set()
        server.send_signal(signal.SIGINT)
        remove_key(lab, "benchmark")
if status or before == after or not {state for state, _ in answers} <= {before, after}:
    sys.exit("The ingest failed or changed nothing, or a reader saw a state in between.")
waits = [wait for _, wait in answers]
summary = f"{len(waits)} answers, no error; median {statistics.median(waits):.2f} s, longest {max(waits):.2f} s"
print(f"{READERS} readers: {summary}", file=sys.stderr)
print(seconds)
