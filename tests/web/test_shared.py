"""A lab that is served to a team: TLS, keys, roles, a proxy's rules, and the SQL endpoint. All is on loopback."""

import io
import os
import re
import ssl
import subprocess
import time
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from types import SimpleNamespace

import httpx
import polars as pl
import psutil
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from fastapi.routing import iter_route_contexts
from kit import PROJECT, Rig, ask_to_stop, csv, minutes, program, started, sunny_day
from pytest import approx

from sunrig.flows.setup.edit_settings import settings_text
from sunrig.flows.team.keys import add_key, remove_key
from sunrig.web.app import create_app
from sunrig.web.jobs import Jobs
from sunrig.web.server import running
from sunrig.web.sharing import checked_sharing
from sunrig.web.visitors import Entrance

pytestmark = pytest.mark.xdist_group("shared")
slow = pytest.mark.slow
BATCH, PAGE = "0123456789abcdef", {"Accept": "text/html"}


def write_certificate(folder):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "test lab")])
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1))
    names = x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))])
    pem = serialization.Encoding.PEM
    (folder / "lab.pem").write_bytes(builder.add_extension(names, False).sign(key, hashes.SHA256()).public_bytes(pem))
    (folder / "lab.key").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    return folder / "lab.pem", folder / "lab.key"


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shared")
    rig, (certificate, private_key) = Rig(folder / "lab"), write_certificate(folder)
    rig.campaign('method = "steady_state"')
    rig.drop("a.csv", sunny_day([20] * 40 + [50] * 40, 900, seed=1))
    rig.ingest()
    keys = {"read": add_key(rig.root, "ben", "read"), "edit": add_key(rig.root, "anna", "edit")}
    tls = ["--host", "127.0.0.1", "--tls-cert", certificate, "--tls-key", private_key]
    with started("web", "--port", 0, "--lab", rig.root, *tls) as process:
        try:
            owner, team = (process.stdout.readline().strip() for _ in range(2))
            yield SimpleNamespace(rig=rig, owner=owner, team=team, keys=keys, certificate=certificate)
        finally:
            ask_to_stop(process)
            said = process.communicate(timeout=30)[1]
    assert (process.returncode, "Traceback" in said) == (0, False), said


@contextmanager
def client_of(lab, role=None):
    headers = {"Authorization": f"Bearer {lab.keys[role]}"} if role else {}
    trust = ssl.create_default_context(cafile=lab.certificate)
    with httpx.Client(base_url=lab.team, headers=headers, verify=trust, trust_env=False, timeout=60) as client:
        yield client


def every_route(root):
    """Each method and address of the app, with names that exist in the lab."""
    names = {"name": "t", "batch": BATCH, "kind": "ingest", "stem": "ranking", "ending": "csv"}
    names["page"] = "glossary"
    routes = iter_route_contexts(create_app(root, Entrance(0), Jobs(root)).routes)
    return [(method, route.path.format(**names)) for route in routes for method in route.methods]


def contents(root):
    files = (path for path in root.rglob("*") if path.is_file() and path.name != "hashes.json")  # That is a cache.
    return {path: path.read_bytes() for path in files}


def test_a_network_needs_keys_and_tls(rig, tmp_path):
    certificate, private_key = write_certificate(tmp_path)

    def refusal(*options):
        run = rig.cli("web", "--host", "127.0.0.2", "--port", 0, *options)
        assert (run.code, run.out) == (2, "")
        return run.err

    assert "needs keys" in refusal("--tls-cert", certificate, "--tls-key", private_key)
    add_key(rig.root, "ben", "read")
    assert "needs TLS" in refusal()
    assert "with https://" in refusal("--proxy", "http://lab.invalid")
    assert "cannot be used for TLS" in refusal("--tls-cert", private_key, "--tls-key", certificate)


@slow
def test_a_read_key_changes_nothing_on_any_route(lab):
    root, stored = lab.rig.root, settings_text(lab.rig.root, "t")
    with client_of(lab, "edit") as editor:
        editor.put(f"/uploads/{BATCH}/b.csv", content=csv(minutes(7, "2024-05-01 12:00"))).raise_for_status()
    form = {"text": stored.text + "\n", "digest": stored.digest, "query": "select 1"}
    query = {"q": "select 1", "file": "raw/a.csv", "line": 2, "batch": BATCH}
    routes, before = [*every_route(root), ("DELETE", "/new"), ("PUT", "/sql")], contents(root)
    assert len(routes) > 25
    with client_of(lab) as stranger, client_of(lab, "read") as reader:
        for method, path in routes:
            assert stranger.request(method, path).status_code == 401, path
            answer = reader.request(method, path, params=query, data=form if method != "GET" else None)
            if (method, path) in (("POST", "/sql"), ("GET", "/studies/t")):
                answer = reader.send(answer.next_request)
            is_open = (method in ("GET", "HEAD") and not path.startswith("/add")) or (method, path) == ("POST", "/sql")
            is_absent = path == "/static/t"
            assert answer.status_code == (404 if is_absent else 200 if is_open else 403), (method, path)
            assert not re.search(
                r'formaction=|class="drop|and save|Withdraw…|Rename|Exclude…|href="/add"', answer.text
            ), path
        assert reader.get("/job").json() == {"step": None}
    with client_of(lab, "edit") as editor:
        assert editor.get(f"/add/{BATCH}").status_code == 200
    assert contents(root) == before


@slow
def test_a_browser_signs_in_and_is_out_once_its_key_is_removed(lab):
    key = add_key(lab.rig.root, "carl", "read")
    with client_of(lab) as browser:
        assert 'name="next" value="/sql?saved=curves"' in browser.get("/sql?saved=curves", headers=PAGE).text
        assert "not valid" in browser.post("/sign-in", data={"key": key[:-1]}).text
        assert browser.post("/sign-in", data={"key": key}, headers={"Origin": "https://x.invalid"}).status_code == 403
        signed_in = browser.post("/sign-in", data={"key": key, "next": "//x.invalid"}, headers={"Origin": lab.team})
        cookie = signed_in.headers["set-cookie"]
        assert (signed_in.headers["location"], key in cookie) == ("/", False)
        assert {"Secure", "HttpOnly"} <= set(cookie.split("; "))
        assert "carl, read only" in browser.get("/sql").text
        browser.post("/sign-out")
        assert [browser.get(path).status_code for path in ("/job", f"/job?token={key}", "/job")] == [401, 200, 200]
        remove_key(lab.rig.root, "carl")
        assert [browser.get(path).status_code for path in ("/job", f"/job?token={key}")] == [401, 401]


@slow
def test_behind_a_proxy_loopback_and_the_token_are_not_the_owner(rig):
    key = add_key(rig.root, "ben", "read")
    with running(rig.root, 0, checked_sharing(rig.root, None, None, None, "https://lab.invalid/")) as addresses:
        token, proxied = addresses.owner.partition("=")[2], {"Host": "lab.invalid", "X-Forwarded-Proto": "https"}
        with httpx.Client(base_url=f"http://{addresses.team_socket}", trust_env=False) as client:

            def status(secret, headers):
                return client.get("/job", headers=headers | {"Authorization": f"Bearer {secret}"}).status_code

            assert status(key, proxied | {"Origin": "https://lab.invalid"}) == 200
            assert status(token, proxied) == client.get("/job", headers=proxied).status_code == 401
            for changed in ({"Host": "x.invalid"}, {"X-Forwarded-Proto": "http"}, {"Origin": "http://lab.invalid"}):
                assert status(key, proxied | changed) == 403
            assert client.get(addresses.owner, headers={"X-Forwarded-For": "127.0.0.2"}).status_code == 403
            assert client.get(addresses.owner).status_code == 200


@slow
def test_the_sql_endpoint_gives_all_rows_or_an_error(lab):
    query = "select label, intercept, null::double as unknown, 'm²' as unit from comparison"
    with client_of(lab, "read") as client:

        def ask(text, format="csv"):
            return client.get("/api/sql", params={"q": text, "format": format}, headers=PAGE)

        for format, read in {"csv": pl.read_csv, "json": pl.read_json, "parquet": pl.read_parquet}.items():
            assert read(io.BytesIO(ask(query, format).content)).rows() == lab.rig.rows(query)
        assert (ask("select 1 as a where false").text, ask("select 1 where false", "json").json()) == ("a\n", [])
        assert ask("from range(200000)").text.split()[1:] == list(map(str, range(200_000)))
        for answer, words in (
            (ask("from range(200001)", "parquet"), "over 200,000 rows"),
            (ask("from read_text('.sunrig/keys.json')"), "cannot reach other files"),
            (ask("delete from runs"), "read-only"),
            (ask("from nowhere"), "nowhere"),
            (ask(" "), "q is empty"),
            (ask("select 1", "xml"), "'csv', 'json' or 'parquet'"),
        ):
            assert (answer.status_code, words in answer.text, "<html" in answer.text) == (400, True, False)
        described = client.get("/api/openapi.json").json()
    assert list(described["paths"]) == ["/api/sql"]
    assert described["components"]["securitySchemes"]["key"]["scheme"] == "bearer"


@slow
@pytest.mark.parametrize(("language", "interpreter"), [("r", "Rscript"), ("matlab", "octave-cli")])
def test_the_manuals_recipes_read_the_lab(lab, tmp_path, language, interpreter):
    recipe = re.search(rf"(?ms)^```{language}\n(.*?)^```", (PROJECT / "docs/team.md").read_text(encoding="utf-8"))[1]
    address = lab.team if language == "r" else lab.owner.partition("/?")[0]  # Octave cannot be given a certificate.
    (tmp_path / "recipe.m").write_text(recipe.replace("https://lab.example.org", address))
    settings = {"SUNRIG_KEY": lab.keys["read"], "CURL_CA_BUNDLE": str(lab.certificate), "no_proxy": "127.0.0.1"}
    run = [program(interpreter), tmp_path / "recipe.m"]
    printed = subprocess.check_output(run, env=os.environ | settings, text=True, timeout=60)
    intercept = lab.rig.one("select intercept from comparison")
    assert approx(intercept, abs=1e-4) in map(float, re.findall(r"\b0\.\d+", printed))


@slow
def test_an_edit_key_is_named_and_kept_inside_the_lab(lab):
    stored = settings_text(lab.rig.root, "t")
    with client_of(lab, "edit") as client, client_of(lab, "read") as reader:

        def save(text):
            return client.post("/campaigns/t/settings/text", data={"text": text, "digest": stored.digest}).status_code

        assert save(stored.text.replace("raw/*", "/data/*")) == 403
        batch, form = BATCH[::-1], {"name": "u", "collector": "c"}
        content = csv(minutes(7), "time,Tin (°C),Tout (°C),Tamb (°C),flow (kg/s),G (W/m2)")
        client.put(f"/uploads/{batch}/a.${{HOME}}", content=content)
        assert "outside the lab" in client.post(f"/add/{batch}", data=form).text
        assert not (lab.rig.root / "campaigns/u").exists()
        assert save("attributes = { covers = 2 }\n" + stored.text) == 303
        client.put(f"/uploads/{BATCH[1:]}0/a.csv", content=content)
        assert client.post(f"/add/{BATCH[1:]}0", data=form).status_code == 303
        while client.get("/job").json()["step"]:
            time.sleep(0.2)
        page = reader.get("/").text
        assert "u: a new campaign (by anna)" in page
        assert ("<td>anna</td>" in page, 'class="job"' in page) == (True, False)
        assert 'class="job"' in client.get("/").text  # The ingest's outcome waits for the one who started it.


@slow
def test_one_command_runs_the_schedule_and_the_app_until_it_is_stopped(rig):
    with started("web", "--port", 0, "--no-browser", "--every", "1h", "--lab", rig.root) as process:
        try:
            address = process.stdout.readline().strip()
            assert any(line.startswith("Serving") for line in process.stderr)
            assert httpx.get(address, trust_env=False, timeout=60).status_code == 200
            children = psutil.Process(process.pid).children(recursive=True)
        finally:
            ask_to_stop(process)
            said = process.communicate(timeout=60)[1]
    assert (process.returncode, "Traceback" in said) == (0, False), said
    assert (bool(children), psutil.wait_procs(children, timeout=5)[1]) == (True, [])
