"""Files from outside the lab, against real FTP, SFTP and S3 servers on loopback."""

import contextlib
import gzip
import os
import shutil
import socket
import subprocess
import sys
import time
import zipfile
from collections import Counter

import pytest
from kit import PROJECT, cli, csv, minutes, snapshot

from sunrig.flows.remote import connections, fetch
from sunrig.flows.setup.dropped_files import place_files
from sunrig.utils.errors import SunrigError

PASSWORD = "p@ss/w:rd#7 é"
FTP_SERVER = """
import sys
from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import FTPHandler
from pyftpdlib.servers import FTPServer

folder, port, password, log = sys.argv[1:]

class Handler(FTPHandler):
    authorizer, auth_failed_timeout = DummyAuthorizer(), 0

    def pre_process_command(self, line, command, argument):
        with open(log, "a") as stream:
            print(command, file=stream)
        super().pre_process_command(line, command, argument)

Handler.authorizer.add_user("logger", password, folder, perm="elradfmw")
FTPServer(("127.0.0.1", int(port)), Handler).serve_forever()
"""


def day(number, count=5):
    return csv(minutes(count, f"2024-06-{number:02} 12:00"))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextlib.contextmanager
def listening(command, port):
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as server:
        try:
            for _ in range(600):
                with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
                    break
                assert server.poll() is None, command
                time.sleep(0.05)
            yield
        finally:
            server.kill()


class Site:
    """A folder that an FTP server offers, and the commands that the server has been sent."""

    def __init__(self, top):
        self.top, self.data, self.log, self.port = top / "site", top / "site/data", top / "ftp.log", free_port()
        self.data.mkdir(parents=True)
        self.url = f"ftp://logger:${{LOGGER_PASSWORD}}@127.0.0.1:{self.port}/data"

    def up(self):
        return listening([sys.executable, "-c", FTP_SERVER, self.top, str(self.port), PASSWORD, self.log], self.port)

    def commands(self):
        sent = Counter(self.log.read_text().split())
        self.log.write_text("")
        return sent


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.setenv("LOGGER_PASSWORD", PASSWORD)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.delenv("SSH_AUTH_SOCK", raising=False)
    monkeypatch.setattr(fetch, "_RETRY_AFTER_S", (0,))
    return Site(tmp_path)


def rclone():
    if not shutil.which("rclone") and not os.environ.get("SUNRIG_NEEDS_PROGRAMS"):
        pytest.skip("rclone is not on PATH")
    return "rclone"


def holds_secret(root, secret):
    def contents(path):
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as package:
                return b"".join(map(package.read, package.namelist()))
        return gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()

    in_files = any(secret.encode() in contents(path) for path in root.rglob("*") if path.is_file())
    return in_files or secret in str(snapshot(root, history=True))


def test_only_what_is_new_is_fetched_and_nothing_is_written_there(rig, site):
    (site.data / "DAY 1#.CSV").write_text(day(1))
    (site.data / "day2.csv").write_text(day(2) + "2024-06-02 12:05,30,3")  # The logger is in the middle of a line.
    (site.data / "notes.csv").write_text("nothing of use\n")
    (site.data / "day3.csv.part").write_text(day(3))
    rig.campaign(files=f"{site.url}/*.csv")
    with site.up():
        assert [file.path.rpartition("/")[2] for file in rig.ingest().refused] == ["notes.csv"]
        assert rig.one("select count(useful_gain_w) from performance") == 10
        assert not site.commands().keys() & {"STOR", "APPE", "DELE", "MKD", "RMD", "RNFR", "MFMT"}

        assert not rig.ingest().changed
        sent = site.commands()
        assert (sent["MLSD"] + sent["LIST"], sent["RETR"]) == (1, 0)
        assert (rig.cli("status").code, site.commands()) == (0, {})

        (site.data / "day2.csv").write_text(day(2, 8))
        (site.data / "DAY 1#.CSV").unlink()
        rig.ingest()
        assert site.commands()["RETR"] == 1
    assert rig.rows("select count(useful_gain_w), count(*), min(t_out_c) from performance") == [(13, 13, 35)]
    assert rig.one("select max(file) from performance") == f"ftp://logger@127.0.0.1:{site.port}/data/day2.csv"


@pytest.mark.slow
def test_a_site_that_is_down_loses_nothing_holds_up_nobody_and_shows_no_secret(rig, site, tmp_path, monkeypatch):
    (site.data / "day1.csv").write_text(day(1))
    rig.campaign(name="far", files=f"{site.url}/*.csv")
    with site.up():
        rig.ingest()
    shutil.rmtree(rig.root / ".sunrig")  # Not even the last listing is needed.
    rig.drop("a.csv", minutes(3))
    runs = [rig.cli("ingest", "--direct") for _ in range(2)]
    assert [run.code for run in runs] == [1, 1]
    assert "far at the site s: files could not be fetched" in runs[1].out
    assert rig.rows("select campaign, count(*) from performance group by all order by all") == [("far", 5), ("t", 3)]
    assert rig.rows("select campaign, code from diagnostics where severity = 'error'") == [("far", "site_unreachable")]

    monkeypatch.delenv("LOGGER_PASSWORD")
    assert "variable LOGGER_PASSWORD is not set" in rig.ingest().unreachable[0]
    with site.up():
        monkeypatch.setenv("LOGGER_PASSWORD", "wrong-secret")
        assert "login is missing or was refused" in rig.ingest().unreachable[0]
        monkeypatch.setenv("LOGGER_PASSWORD", PASSWORD)
        assert rig.ingest().ok
        assert rig.one("select count(*) from diagnostics where severity = 'error'") == 0
        assert [rig.cli(*words).code for words in (["backup"], ["publish", "-o", rig.root / "p.zip"])] == [0, 0]
        site.commands()
        assert (cli("verify", rig.root / "p.zip").code, site.commands()) == (0, {})
    assert not any(holds_secret(rig.root, secret) for secret in ("p@ss", "p%40ss", "wrong-secret"))


@pytest.mark.slow
def test_a_server_that_never_answers_is_given_up(rig, site, monkeypatch):
    monkeypatch.setattr(connections, "TIMEOUT_S", 0.3)
    with socket.create_server(("127.0.0.1", site.port)):
        monkeypatch.setenv("LOGGER", f"ftp://someone:hidden-word@127.0.0.1:{site.port}/data/*.csv")
        rig.campaign(name="far", files="${LOGGER}")
        rig.drop("a.csv", minutes(3))
        result = rig.ingest()
    assert "fetched from ${LOGGER}. The connection failed (timed out)" in result.unreachable[0]
    assert (rig.one("select count(*) from performance"), holds_secret(rig.root, "hidden-word")) == (3, False)


def test_a_password_in_the_settings_is_refused_without_being_repeated(rig):
    for url in ("ftp://logger:open-sesame@host/*.csv", "sftp://logger:open/sesame@host/*.csv"):
        rig.campaign(files=url)
        done = rig.cli("ingest", "--direct")
        assert (done.code, "environment variable" in done.err, "sesame" in done.err + done.out) == (2, True, False)


@pytest.mark.parametrize("options", [[], ["--study"]])
def test_add_says_how_to_use_an_address_and_does_not_repeat_it(rig, options):
    done = rig.cli("add", "roof", "ftp://logger:open-sesame@127.0.0.1/day1.csv", *options)
    assert (done.code, "set files in" in done.err, "sesame" in done.err + done.out) == (2, True, False)


@pytest.mark.slow
def test_a_study_keeps_a_run_that_the_logger_deleted_before_its_address_changed(rig, site):
    for number in (1, 2):
        (site.data / f"day{number}.csv").write_text(day(number))
    settings = (rig.root / "campaigns/t/campaign.toml").read_text().replace("raw/*", f"{site.url}/*.csv")
    rig.write("studies/x/study.toml", settings)
    rig.write("studies/x/runs.csv", "file\nday1.csv\nday2.csv\nday3.csv\n")
    with site.up():
        assert any("there is no file ftp://logger@127.0.0.1" in text for text in rig.ingest().messages)
        (site.data / "day1.csv").unlink()
        rig.write("studies/x/study.toml", settings.replace("127.0.0.1", "localhost"))
        said = " ".join(rig.ingest().messages)
    assert rig.one("select count(*) from performance") == 10
    assert f"still include ftp://logger@127.0.0.1:{site.port}/data/day1.csv, from" in said
    assert "archived data are not used" not in said


@pytest.mark.slow
def test_a_file_that_a_pattern_no_longer_matches_stays_out_even_after_a_restore(rig, site):
    for number in (1, 2):
        (site.data / f"day{number}.txt").write_text(day(number))
    for pattern, rows in (("*", 10), ("day1.*", 5)):
        rig.campaign(files=f"{site.data.as_posix()}/{pattern}")
        rig.ingest()
        assert rig.one("select count(*) from performance") == rows
    (site.data / "day2.txt").unlink()
    assert rig.cli("backup", site.top / "saved.duckdb").code == 0
    shutil.rmtree(rig.root / "archive")
    assert rig.cli("restore", site.top / "saved.duckdb").code == 0
    rig.ingest()
    assert rig.one("select count(*) from performance") == 5
    with pytest.raises(SunrigError, match="where sunrig never writes"):
        place_files(rig.root, "t", [site.data / "day1.txt"])


def test_a_download_that_ends_early_is_reported(rig, site, monkeypatch):
    (site.data / "day1.csv").write_text(day(1))
    rig.campaign(files=f"{site.data.as_posix()}/*.csv")
    monkeypatch.setattr(fetch.archive, "chunks_of", lambda stream, _size: [stream.read(40)])
    assert f"Only 40 of the {(site.data / 'day1.csv').stat().st_size} bytes" in rig.ingest().unreachable[0]
    assert "No problem" not in rig.cli("status").out


def test_part_of_a_password_is_never_taken_for_a_host(tmp_path, monkeypatch):
    monkeypatch.setenv("LOGGER", "ftp://logger:p@ss/word@127.0.0.1/data/*.csv")
    with pytest.raises(connections.Unusable):
        connections.resolve(tmp_path, "${LOGGER}")
    monkeypatch.setenv("LOGGER", "ftp://logger:p@ss%2Fword@127.0.0.1/data/*.csv")
    server = connections.resolve(tmp_path, "${LOGGER}").server
    assert (server.host, server.password) == ("127.0.0.1", "p@ss/word")


def test_a_missing_driver_names_its_extra(rig, monkeypatch):
    monkeypatch.setitem(connections._DRIVERS, "smb", "a_package_that_is_not_installed")
    rig.campaign(files="smb://127.0.0.1/share/*.csv")
    assert 'pip install ".[smb]"' in rig.ingest().unreachable[0]


def test_a_study_reads_its_runs_from_an_absolute_folder(rig, tmp_path):
    folder = tmp_path / "share/2024"
    folder.mkdir(parents=True)
    for number in (1, 2):
        (folder / f"day{number}.csv").write_text(day(number))
    settings = (rig.root / "campaigns/t/campaign.toml").read_text()
    rig.write("studies/x/study.toml", settings.replace("raw/*", f"{folder.as_posix()}/*.csv"))
    rig.write("studies/x/runs.csv", "file\nday1.csv\n")
    rig.campaign(files=f"{folder.parent.as_posix()}/**/day1.cs?")
    assert f"{folder.as_posix()}/day2.csv" in rig.ingest().warnings[0]
    assert rig.rows("select campaign, count(*) from performance group by all order by all") == [
        ("t", 5),
        ("x-runs", 5),
    ]


@pytest.mark.slow
def test_sftp_needs_a_known_host_key_and_rclone_pushes_files_to_it(rig, site, tmp_path):
    import paramiko

    host_key, other_key = (paramiko.RSAKey.generate(2048) for _ in range(2))
    host_key.write_private_key_file(tmp_path / "host_key")
    known_hosts = tmp_path / "home/.ssh/known_hosts"
    known_hosts.parent.mkdir(parents=True)

    def trust(key):
        known_hosts.write_text(f"[127.0.0.1]:{site.port} {key.get_name()} {key.get_base64()}\n")

    rig.campaign(files=f"sftp://logger:${{LOGGER_PASSWORD}}@127.0.0.1:{site.port}/data/*.csv")
    options = ["--addr", f"127.0.0.1:{site.port}", "--user", "logger", "--pass", PASSWORD, "--dir-cache-time", "0s"]
    with listening([rclone(), "serve", "sftp", site.top, "--key", tmp_path / "host_key", *options], site.port):
        assert "host key is not in ~/.ssh/known_hosts" in rig.ingest().unreachable[0]
        trust(other_key)
        assert "this may be another computer" in rig.ingest().unreachable[0]
        trust(host_key)

        # The manual's command for a lab PC behind a firewall, with this test's folders.
        lab_pc = tmp_path / "lab-pc"
        lab_pc.mkdir()
        (lab_pc / "day1.csv").write_text(day(1))
        os.utime(lab_pc / "day1.csv", (time.time() - 600,) * 2)
        manual = (PROJECT / "docs/sites.md").read_text(encoding="utf-8")
        (recipe,) = (line.split() for line in manual.splitlines() if line.startswith("rclone copy"))
        remote = ["host", "127.0.0.1", "port", str(site.port), "user", "logger", "pass", PASSWORD]
        subprocess.run(
            ["rclone", "config", "create", "hub", "sftp", *remote, "known_hosts_file", known_hosts], check=True
        )
        subprocess.run([*recipe[:2], lab_pc, "hub:data", *recipe[4:]], check=True)
        assert rig.ingest().ok
    assert rig.one("select count(*) from performance") == 5


@pytest.mark.slow
def test_s3_takes_its_keys_from_the_environment(rig, site, monkeypatch):
    import boto3

    endpoint = f"http://127.0.0.1:{site.port}"
    for name, value in {
        "ENDPOINT_URL": endpoint,
        "DEFAULT_REGION": "us-east-1",
        "EC2_METADATA_DISABLED": "true",
    }.items():
        monkeypatch.setenv(f"AWS_{name}", value)
    rig.campaign(files="s3://loggers/roof/*.csv")
    with listening([sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(site.port)], site.port):
        assert "login is missing or was refused" in rig.ingest().unreachable[0]
        monkeypatch.setenv("AWS_ACCESS_KEY_ID", "key")
        monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "very-secret")
        assert "That folder does not exist" in rig.ingest().unreachable[0]
        with contextlib.closing(boto3.client("s3")) as client:
            client.create_bucket(Bucket="loggers")
            assert rig.ingest().ok
            for count in (5, 7):
                client.put_object(Bucket="loggers", Key="roof/day1.csv", Body=day(1, count).encode())
                assert (rig.ingest().ok, rig.one("select count(*) from performance")) == (True, count)
    assert not holds_secret(rig.root, "very-secret")
