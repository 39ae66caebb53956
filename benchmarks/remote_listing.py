"""Print the seconds of an ingest that finds nothing new among 3,650 files on an FTP server on loopback.

It fails unless that ingest lists the folder once and downloads nothing.
"""

import logging
import subprocess
import sys
import tempfile
import time
from collections import Counter
from datetime import date, timedelta
from pathlib import Path
from threading import Thread

from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import FTPHandler
from pyftpdlib.servers import FTPServer

FILES = 3650
LAB = '[sites.roof]\ntimezone = "UTC"\n[collectors.plate]\ngeometry = "flat_plate"\ngross_area_m2 = 2\n'
CAMPAIGN = """site = "roof"
collector = "plate"
fluid = {{ name = "water" }}
[[sources]]
files = "ftp://127.0.0.1:{port}/*.csv"
channels = {{ t_amb = {{ column = "air", unit = "degC" }} }}
"""
commands = Counter()


class CountingHandler(FTPHandler):
    authorizer = DummyAuthorizer()

    def pre_process_command(self, line: str, command: str, argument: str) -> None:
        commands[command] += 1
        super().pre_process_command(line, command, argument)


def ingest_seconds(lab: Path) -> float:
    commands.clear()
    began = time.perf_counter()
    command = [sys.executable, "-P", "-m", "sunrig", "ingest", "--direct", "--quiet", "--lab", lab]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


logging.basicConfig(level=logging.ERROR)
with tempfile.TemporaryDirectory() as folder:
    logger, lab = Path(folder, "logger"), Path(folder, "lab")
    logger.mkdir()
    for day in (date(2010, 1, 1) + timedelta(number) for number in range(FILES)):
        (logger / f"{day}.csv").write_text(f"time,air\n{day} 12:00,20.1\n{day} 12:01,20.2\n{day} 12:02,20.3\n")
    CountingHandler.authorizer.add_anonymous(str(logger))
    server = FTPServer(("127.0.0.1", 0), CountingHandler)
    Thread(target=server.serve_forever, daemon=True).start()
    (lab / "campaigns/roof").mkdir(parents=True)
    (lab / "lab.toml").write_text(LAB)
    (lab / "campaigns/roof/campaign.toml").write_text(CAMPAIGN.format(port=server.address[1]))
    first_s, downloads = ingest_seconds(lab), commands["RETR"]
    again_s = ingest_seconds(lab)
if (downloads, commands["MLSD"] + commands["LIST"], commands["RETR"]) != (FILES, 1, 0):
    sys.exit(f"The first ingest downloaded {downloads} files, and the second sent {dict(commands)}.")
print(f"The first ingest of {FILES:,} files over FTP took {first_s:.0f} s.", file=sys.stderr)
print(again_s)
