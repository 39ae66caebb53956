"""The web app's guards, edits and downloads, through a real server."""

import io
import socket
import tomllib
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import httpx
import openpyxl
import psutil
import pytest
import uvicorn
from hypothesis import given
from hypothesis import strategies as st
from kit import Rig, campaign_text, snapshot, sunny_day, sunrig_process, web_app
from pytest import approx

from sunrig.flows.ingest.preview import preview
from sunrig.flows.setup.edit_settings import SpanEdit, add_span, edited_campaign, settings_text, with_span
from sunrig.reports.pages.result_page import result_page
from sunrig.web import sql_page, uploads
from sunrig.web.app import create_app
from sunrig.web.jobs import Jobs
from sunrig.web.visitors import Entrance

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("requests")]
BATCH = "0123456789abcdef"


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    rig = Rig(tmp_path_factory.mktemp("served"))
    rig.campaign('method = "steady_state"')
    rig.drop("a.csv", sunny_day([20] * 40 + [50] * 40, 900, seed=1))
    rig.ingest()
    with (
        web_app(rig.root) as address,
        httpx.Client(base_url=address.partition("/?")[0], trust_env=False, timeout=60) as client,
    ):
        client.get(address)
        yield rig, client


@pytest.fixture
def inside(landed):
    """An app in this process, whose limits can be changed."""
    with socket.create_server(("127.0.0.1", 0)) as listener, ThreadPoolExecutor(1) as pool:
        port = listener.getsockname()[1]
        app = create_app(landed.root, Entrance(port, "secret"), Jobs(landed.root))
        server = uvicorn.Server(uvicorn.Config(app, log_config=None, ws="none"))
        pool.submit(server.run, [listener])
        cookies = {f"sunrig-{port}": "secret"}
        with httpx.Client(base_url=f"http://127.0.0.1:{port}", cookies=cookies, trust_env=False, timeout=60) as client:
            yield client
        server.should_exit = True


def test_it_listens_on_loopback_only(served):
    port = served[1].base_url.port
    assert [it.laddr.ip for it in psutil.net_connections() if it.status == "LISTEN" and it.laddr.port == port] == [
        "127.0.0.1"
    ]


@pytest.mark.parametrize("path", ["/", "/static/app.js", "/job", "/sql?token=wrong", "/?token=é"])
def test_nothing_is_served_without_the_token(served, path):
    assert httpx.get(f"{served[1].base_url}{path}", trust_env=False).status_code == 401


@pytest.mark.parametrize(
    "headers",
    [{"Host": "lab.example"}, {"Origin": "http://127.0.0.1:1"}, {"Origin": "null"}, {"Sec-Fetch-Site": "same-site"}],
)
def test_other_hosts_and_other_pages_are_refused(served, headers):
    _, client = served
    assert client.post("/sql", data={"query": "select 1"}).status_code == 303
    assert client.post("/sql", data={"query": "select 1"}, headers=headers).status_code == 403


@pytest.mark.parametrize("name", ["..%2Fa.csv", "..%5Ca.csv", "%2E%2E", ".hidden", "C:a.csv", "a%00.csv", "aux.csv"])
def test_an_upload_stays_in_its_folder(served, name):
    rig, client = served
    before = set(rig.root.parent.rglob("*.csv"))
    assert client.put(f"/uploads/{BATCH}/{name}", content=b"x").status_code in (400, 404)
    assert set(rig.root.parent.rglob("*.csv")) == before


def test_an_upload_is_limited_whatever_size_it_states(inside, landed, monkeypatch):
    monkeypatch.setattr(uploads, "MOST_FILE_BYTES", 100)
    for content in (b"x" * 101, iter([b"x" * 60] * 2)):
        assert inside.put(f"/uploads/{BATCH}/a.csv", content=content).status_code == 413
    assert list(uploads.folder_of(landed.root, BATCH).iterdir()) == []


def test_sql_reads_only_and_only_for_so_long(inside, landed, monkeypatch):
    monkeypatch.setattr(sql_page, "LIMIT_S", 0.3)
    inside.follow_redirects = True
    before = snapshot(landed.root)
    endless = "select count(*) from range(1e13::bigint) where random() < 0"
    asked = {
        "delete from readings": "only|base table",
        "from read_text('lab.toml')": "read-only",
        endless: "stopped after 0.3 s",
    }
    for query, words in asked.items():
        text = inside.post("/sql", data={"query": query}).text
        assert any(it in text.partition('role="alert"')[2] for it in words.split("|"))
    assert "The first 500 rows" in inside.post("/sql", data={"query": "from range(1e12::bigint)"}).text
    assert inside.post("/sql", data={"query": "select '=1+1' as \"m²\"", "csv": "1"}).content == "m²\n'=1+1\n".encode(
        "utf-8-sig"
    )
    assert snapshot(landed.root) == before


@pytest.mark.parametrize(
    ("file", "start"),
    [("figure.svg", b"<svg"), ("figure.png", b"\x89PNG"), ("ranking.tex", b"{\\foot"), ("curves.csv", b"label,")],
)
def test_tables_and_figures_download(served, file, start):
    assert served[1].get(f"/compare/{file}?sky=hazy&kelvin=30").content.startswith(start)


def test_the_ranking_is_that_of_the_outputs_table(served):
    rig, client = served
    heading, row = (line.split(",") for line in client.get("/compare/ranking.csv?sky=hazy&kelvin=30").text.splitlines())
    stored = rig.one("select efficiency from outputs where sky = 'hazy' and excess_k = 30")
    assert float(row[heading.index("efficiency")]) == approx(stored)


@pytest.mark.parametrize(
    "path",
    [
        "/campaigns/none",
        "/campaigns/t/days?start=soon",
        "/campaigns/t/line?file=raw/a.csv&line=9999",
        "/static/..%2Fapp.py",
    ],
)
def test_a_wrong_address_gets_words(served, path):
    answer = served[1].get(path)
    assert (answer.status_code in (400, 404), "internal error" in answer.text) == (True, False)


def test_faulty_or_overtaken_settings_are_not_saved(served):
    rig, client = served
    old = settings_text(rig.root, "t")
    for text, digest, words in (
        ("tilt = 3\n" + old.text, old.digest, "tilt_deg"),
        (old.text + "\n", "other", "changed elsewhere"),
    ):
        assert words in client.post("/campaigns/t/settings/text", data={"text": text, "digest": digest}).text
    assert settings_text(rig.root, "t") == old


def test_pages_and_an_ingest_do_not_wait_for_each_other(served):
    rig, client = served
    rig.drop("b.csv", sunny_day([35] * 40, 900, "2024-06-15", seed=2))
    with ThreadPoolExecutor(3) as pool:
        ingest, answers = pool.submit(sunrig_process, "ingest", "--direct", "--lab", rig.root), []
        while not ingest.done():
            answers += pool.map(client.get, ["/", "/campaigns/t/days"])
    assert (ingest.result().returncode, {it.status_code for it in answers}) == (0, {200})
    assert "2024-06-15" in client.get("/campaigns/t/days").text


@pytest.mark.parametrize(
    ("method", "key"), [("steady_state", "exclude"), ("steady_state", "windows"), ("dynamic", "exclude")]
)
def test_a_preview_writes_nothing_and_foretells_the_ingest(rig, method, key):
    rig.campaign(f'method = "{method}"')
    for number, inlet in enumerate((20, 40, 60)):
        rig.drop(f"{number}.csv", sunny_day([inlet] * 120, 900, f"2024-06-{10 + 4 * number}", lag_min=2, seed=number))
    rig.ingest()
    before, edit = snapshot(rig.root), SpanEdit(key, datetime(2024, 6, 14, 9, 20), datetime(2024, 6, 14, 10, 30))
    foreseen = preview(rig.root, edited_campaign(rig.root, "t", edit))
    assert snapshot(rig.root) == before
    add_span(rig.root, "t", edit)
    rig.ingest()
    assert foreseen.after == result_page(rig.root, "t").headline
    points = rig.one("select max(points) from curves where model in ('inlet_linear', 'dynamic')")
    (row,) = [it for it in foreseen.table.rows if it[1] == "points"]
    assert row[2] != row[3] == str(points or "none")


ENTRY = 'start = 2024-01-01, end = 2024-01-02, reason = "old"'


@given(
    reason=st.text(min_size=1).filter(str.strip),
    head=st.sampled_from(["", f"exclude = [{{ {ENTRY} }}]  # Mine.", "table"]),
    crlf=st.booleans(),
)
def test_an_edit_adds_one_entry_and_keeps_every_line(reason, head, crlf):
    old = campaign_text("# Why.\n" + head.removeprefix("table")) + (
        "[[exclude]]  # Mine.\n" + ENTRY.replace(", ", "\n")
    ) * (head == "table")
    old = old.replace("\n", "\r\n") if crlf else old
    edit = SpanEdit("exclude", datetime(2024, 6, 14, 9), datetime(2024, 6, 14, 10), reason)
    new, before = with_span(old, edit), tomllib.loads(old)
    assert tomllib.loads(new) == before | {"exclude": [*before.get("exclude", []), edit.entry]}
    assert all(comment in new for comment in ("# Why.", "# Mine.") if comment in old)


def test_the_results_download_as_a_workbook(served):
    book = openpyxl.load_workbook(io.BytesIO(served[1].get("/results.xlsx").content))
    assert book["comparison"]["A3"].value.startswith("t")
