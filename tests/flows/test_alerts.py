"""Alerts, to a real SMTP server and a webhook on loopback."""

import email
import email.policy
import os
import socket
import zipfile

import polars as pl
import pytest
from aiosmtpd.controller import Controller
from kit import LAB, minutes, sunny_day
from webhook import TOKEN


def test_one_message_when_a_file_is_refused_and_one_when_that_ends_even_after_an_outage(rig, hook):
    rig.drop("b.csv", "time,other\n2024-06-15 12:00,1\n")
    hook.status = 503
    assert "1 alert could not be sent to recipient 1" in rig.ingest().warnings[-1]
    hook.status = 200
    assert rig.cli("ingest", "--direct").code == 0
    (begun,) = hook.taken()
    assert begun["title"] == "sunrig: t at s: a file was refused"
    assert all(part in begun["message"] for part in ("Site: s", "Campaign: t", "campaigns/t/raw/b.csv", "tin"))
    rig.ingest()
    assert hook.taken() == []
    rig.drop("b.csv", minutes(3, "2024-06-15 12:00"))
    rig.ingest()
    assert hook.titles() == ["sunrig (resolved): t at s: a file is no longer refused"]
    assert not any(TOKEN.encode() in path.read_bytes() for path in rig.root.rglob("*") if path.is_file())


@pytest.mark.slow
def test_a_silent_logger_an_unreachable_site_wrong_settings_and_a_failed_run(rig, hook, tmp_path):
    rig.campaign('silence = "1h"')
    rig.campaign(name="far", files=f"{tmp_path.as_posix()}/share/*.csv")
    rig.ingest()
    assert sorted(hook.titles()) == ["sunrig: far at s: files cannot be reached", "sunrig: t at s: a logger is silent"]

    rig.campaign('silence = "soon"')
    assert [rig.cli("ingest", "--direct").code for _ in range(2)] == [2, 2]
    assert hook.titles() == ["sunrig: t at s: the settings have a mistake"]  # The silence has not ended by that.

    rig.write("lab.toml", hook.lab + "[broken")
    assert [rig.cli("ingest", "--direct").code for _ in range(2)] == [2, 2]
    assert hook.titles() == ["sunrig: lab: a run failed"]

    rig.write("lab.toml", hook.lab)
    rig.campaign()
    (tmp_path / "share").mkdir()
    assert rig.ingest().ok
    assert [title.startswith("sunrig (resolved)") for title in hook.titles()] == [True] * 4

    assert rig.cli("publish", "t", "-o", tmp_path / "t.zip").code == 0
    assert b"json://" not in zipfile.ZipFile(tmp_path / "t.zip").read("lab.toml")


@pytest.mark.slow
def test_withdrawing_a_campaign_does_not_say_that_its_site_is_back(rig, hook, tmp_path):
    rig.campaign(name="far", files=f"{tmp_path.as_posix()}/share/*.csv")
    rig.ingest()
    rig.cli("withdraw", "far")
    rig.ingest()
    assert hook.titles()[1:] == ["sunrig (resolved): far at s: the campaign is no longer watched"]


@pytest.mark.slow
def test_an_audit_finding_lasts_through_ingests_until_an_audit_no_longer_sees_it(rig, hook):
    day = sunny_day([25] * 90, 900, seed=1)
    rig.drop("a.csv", day.with_columns(tin=pl.col("tout"), tout=pl.col("tin")))
    rig.ingest()
    rig.cli("audit")
    (begun,) = hook.taken()
    assert (begun["title"], "swapped" in begun["message"]) == ("sunrig: t at s: the audit found a problem", True)
    rig.drop("a.csv", day)
    rig.ingest()
    assert hook.taken() == []
    rig.cli("audit")
    assert hook.titles() == ["sunrig (resolved): t at s: an audit finding has gone"]


@pytest.mark.slow
def test_a_test_message_and_an_alert_arrive_by_mail_and_a_bad_url_is_named_by_its_number(rig):
    class Mailbox:
        messages = []

        async def handle_DATA(self, _server, _session, envelope):
            self.messages.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    marked_up = "a&amp;b.csv" if os.name == "nt" else "<b>.csv"
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
    server = Controller(Mailbox(), hostname="127.0.0.1", port=port)
    server.start()
    try:
        mail = f"mailto://127.0.0.1:{port}?from=lab@example.org&to=head@example.org"
        rig.write("lab.toml", f'{LAB}[alerts]\nto = ["{mail}", "nosuch://secret-word"]\n')
        done = rig.cli("ingest", "--test-alerts")
        rig.drop(marked_up, "time,other\n2024-06-15 12:00,1\n")
        rig.ingest()
    finally:
        server.stop()
    assert (done.code, "could not be sent to recipient 2" in done.out, "secret-word" in done.out) == (1, True, False)
    trial, alert = Mailbox.messages
    assert (trial["Subject"], trial["To"]) == ("sunrig: lab: test message", "head@example.org")
    assert (alert.get_content_type(), marked_up in alert.get_content()) == ("text/plain", True)
