"""`publish` and `verify`. Every hostile package here aims only at the test's own folder."""

import gzip
import hashlib
import json
import os
import shutil
import stat
import subprocess
import sys
import tomllib
import zipfile

import polars as pl
import pytest
from kit import LAB, Rig, cli, logged, points, sunny_day

from sunrig.flows.packages.toml_excerpt import excerpt

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("packages")]  # Their shared package is built once.
PRIVATE = '[collectors.prototype_x]\ngeometry = "flat_plate"\ngross_area_m2 = 9\n'


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    """Campaign t has an overwritten file, a deleted one and a withdrawn one; p has its file outside the lab."""
    rig = Rig(tmp_path_factory.mktemp("published") / "lab")
    rig.write("lab.toml", LAB + PRIVATE)
    rig.campaign('method = "steady_state"')
    rig.campaign('method = "points"', "p", files="../../../share/*.csv")
    rig.campaign(name="unpublished-test", collector="prototype_x")
    rig.write("../share/points.csv", points(seed=1).write_csv())
    rig.drop("a.csv", logged(0, 5), "unpublished-test")
    gone = rig.drop("gone.csv", sunny_day([35] * 60, 900, "2024-06-13", seed=3))
    rig.drop("wrong.csv", sunny_day([35] * 60, 900, "2024-06-12", fr_ta=0.2))
    for day, inlet in ((14, 20), (15, 60)):
        rig.drop("today.dat", sunny_day([inlet] * 60, 900, f"2024-06-{day}", seed=day))
        rig.ingest()
    gone.unlink()
    rig.cli("withdraw", "wrong.csv")
    run = rig.cli("publish", "t", "p", "-o", rig.root.parent / "paper.zip")
    assert run.code == 0, run.err
    with zipfile.ZipFile(rig.root.parent / "paper.zip") as package:
        return rig, {name: package.read(name) for name in package.namelist()}


def packed(folder, members, rehash=False):
    if rehash:
        descriptor = json.loads(members["datapackage.json"])
        for it in descriptor["resources"]:
            it["hash"] = "sha256:" + hashlib.sha256(members[it["path"]]).hexdigest()
        members = members | {"datapackage.json": json.dumps(descriptor)}
    with zipfile.ZipFile(folder / "package.zip", "w", zipfile.ZIP_DEFLATED) as package:
        for name, content in members.items():
            package.writestr(name, content)
    return folder / "package.zip"


def test_it_holds_the_chosen_campaigns_and_no_other(published):
    rig, members = published
    assert members["campaigns/t/raw/today.dat"] == (rig.root / "campaigns/t/raw/today.dat").read_bytes()
    assert {"report.html", "lab.toml", "campaigns/p/campaign.toml", "README.txt"} <= set(members)
    for word in (b"unpublished-test", b"prototype_x", str(rig.root.parent).encode()):
        assert [name for name, content in members.items() if word in content + name.encode()] == [], word
    stored = rig.rows("select value from parameters where campaign in ('t', 'p') order by 1")
    assert stored
    assert pl.read_csv(members["results/parameters.csv"]).select("value").sort("value").rows() == stored


def test_frictionless_finds_it_valid(published, tmp_path):
    shutil.unpack_archive(packed(tmp_path, published[1]), tmp_path / "out")
    start = [sys.executable, "-P", "-m", "frictionless", "validate", "datapackage.json"]
    run = subprocess.run(start, cwd=tmp_path / "out", capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr


def test_it_verifies_alone_and_unpacks_to_a_lab(published, tmp_path):
    rig, members = published
    run = cli("verify", packed(tmp_path, members))
    assert (run.code, run.out[:8]) == (0, "Verified"), run
    shutil.unpack_archive(tmp_path / "package.zip", tmp_path / "a/lab")
    reader, query = Rig.at(tmp_path / "a/lab"), "select * from parameters where campaign in ('t', 'p') order by all"
    assert (reader.ingest().ok, reader.rows(query)) == (True, rig.rows(query))


@pytest.mark.parametrize(
    ("member", "old", "new", "verdict"),
    [
        ("results/parameters.csv", b",0.7", b",0.8", "results/parameters.csv differs"),
        ("campaigns/t/raw/today.dat", b",60.0", b",61.0", "is missing or damaged"),
        ("lab.toml", b"2.0", b"2.001", "results/parameters.csv differs"),
    ],
)
def test_a_change_is_found_even_under_new_hashes(published, tmp_path, member, old, new, verdict):
    members = published[1] | {member: published[1][member].replace(old, new)}
    plain = cli("verify", packed(tmp_path, members))
    assert (plain.code, f"{member} has been changed" in plain.out) == (1, True)
    careful = cli("verify", packed(tmp_path, members, rehash=True))
    assert (careful.code, verdict in careful.out) == (1, True)


def test_another_versions_wording_is_not_compared_but_its_numbers_are(published, tmp_path):
    members = dict(published[1])
    old_words = b"the uncertainty of undeclared instruments is assumed"
    for name in ("results/curves.csv", "results/comparison.csv"):
        members[name] = members[name].replace(b"some instruments have no declared uncertainty", old_words)
        assert old_words in members[name]
    assert "results/curves.csv differs" in cli("verify", packed(tmp_path, members, rehash=True)).out

    descriptor = json.loads(members["datapackage.json"])
    descriptor["sunrig"]["version"] = "0.3.0"
    members["datapackage.json"] = json.dumps(descriptor).encode()
    run = cli("verify", packed(tmp_path, members, rehash=True))
    assert (run.code, "wording of notes and reasons was not compared" in run.out) == (0, True), run

    members["results/parameters.csv"] = members["results/parameters.csv"].replace(b",0.7", b",0.8")
    assert "results/parameters.csv differs" in cli("verify", packed(tmp_path, members, rehash=True)).out


@pytest.mark.parametrize("name", ["../x", "{}/x", "campaigns/../../x", "..\\x", "C:x"])
def test_no_member_leads_out(published, tmp_path, name):
    run = cli("verify", packed(tmp_path, published[1] | {name.format(tmp_path): b"x"}))
    assert (run.code, "points outside its folder" in run.err, (tmp_path / "x").exists()) == (2, True, False)


def test_a_link_is_refused(published, tmp_path):
    link = zipfile.ZipInfo("campaigns/t/raw/link.csv")
    link.external_attr = (stat.S_IFLNK | 0o777) << 16
    assert "is a link" in cli("verify", packed(tmp_path, published[1] | {link: str(tmp_path)})).err


def test_its_patterns_and_paths_read_nothing_outside(published, tmp_path):
    outside = tmp_path / "mine.csv"
    outside.write_text("time,my_prototype_x\n2024-06-14 12:00,1\n")
    members = dict(published[1])
    for name in ("campaigns/p/campaign.toml", "archive/ledger.json", "datapackage.json"):
        for old in (b"../../../share/*.csv", b"../share/points.csv"):
            members[name] = members[name].replace(old, ("../" * 20 + outside.as_posix()[1:]).encode())
    spy = (
        "import sys; from sunrig.cli.main import main\n"
        f"sys.addaudithook(lambda _, about: '{tmp_path.name}/mine' in str(about[:1]) and print('OPENED'))\n"
        "main()"
    )
    start = [sys.executable, "-P", "-c", spy, "verify", packed(tmp_path, members, rehash=True)]
    run = subprocess.run(start, capture_output=True, text=True)
    assert (run.returncode, "results/files.csv differs" in run.stdout) == (1, True), run.stderr
    assert [word for word in ("OPENED", "my_prototype_x", "parameters.csv") if word in run.stdout] == []


def test_its_unpacked_size_is_limited(published, tmp_path):
    members, zeros = published[1] | {"report.html": b""}, bytes(80 * 2**20)
    assert "it would unpack to 8" in cli("verify", packed(tmp_path, members | {"zeros": zeros})).err
    ledger = json.loads(members["archive/ledger.json"])
    (earlier,) = next(event for event in ledger["events"] if event.get("path", "").endswith("gone.csv"))["versions"]
    members = members | {f"archive/{earlier['sha256'][:2]}/{earlier['sha256']}.gz": gzip.compress(zeros, 1)}
    assert "cannot be rebuilt" in cli("verify", packed(tmp_path, members, rehash=True)).out
    earlier["size_bytes"] = len(zeros)
    members["archive/ledger.json"] = json.dumps(ledger).encode()
    assert "it would unpack to" in cli("verify", packed(tmp_path, members, rehash=True)).err


@pytest.mark.parametrize("member", ["datapackage.json", "archive/ledger.json", "lab.toml", None])
def test_a_damaged_package_gets_a_clear_error(published, tmp_path, member):
    path = packed(tmp_path, published[1] | ({member: b"\xff{"} if member else {}))
    if not member:
        path.write_bytes(path.read_bytes()[:5000])
    run = cli("verify", path)
    assert (run.code, "package.zip" in run.err) == (2, True), run
    assert cli("verify", tmp_path / "none.zip").code == 2


def test_a_file_that_was_renamed_and_then_withdrawn_is_left_out(landed, tmp_path):
    landed.drop("good.csv", logged(0, 5, "2024-06-15 12:00"))
    (landed.root / "campaigns/t/raw/a.csv").rename(landed.root / "campaigns/t/raw/b.csv")
    landed.ingest()
    landed.cli("withdraw", "b.csv")
    landed.cli("publish", "-o", tmp_path / "a.zip")
    with zipfile.ZipFile(tmp_path / "a.zip") as package:
        assert [it for it in package.namelist() if it.endswith(".gz") or "/raw/" in it] == ["campaigns/t/raw/good.csv"]


def test_results_that_are_behind_are_not_published(landed):
    landed.drop("b.csv", logged(0, 5, "2024-06-15 12:00"))
    assert "Run: sunrig ingest" in landed.cli("publish").err
    assert list(landed.root.rglob("*.zip")) == []


COMMENTED = """\
# The lab on the roof.

[sites.s]
timezone = "UTC"
# Secret: a prototype.
[collectors.x]
geometry = "flat_plate"  # Secret too.
# Secret, and still about it.

# Secret rating, with a gap below.

[collectors.x.rating]
iam = [
  [10, 1.0],
]
# Bought in 2020.
[collectors.c]
geometry = "flat_plate"  # Measured twice.
gross_area_m2 = 2.0
# Secret again.
[collectors."y.z"]
geometry = "cone"
"""


@pytest.mark.parametrize(
    "text",
    [
        COMMENTED,
        COMMENTED.replace("\n", "\r\n"),
        '# The lab on the roof.\n\nsites.s.timezone = "UTC"\n[collectors]\n# Secret.\nx = { geometry = "cone" }\n'
        '# Bought in 2020.\nc = { geometry = "flat_plate", gross_area_m2 = 2.0 }  # Measured twice.',
    ],
)
def test_comments_go_and_stay_with_the_collector_below_them(text):
    cut = excerpt(text, {"sites": {"s"}, "collectors": {"c"}})
    assert [words for words in ("The lab on the roof", "Bought in 2020", "Measured twice") if words not in cut] == []
    assert "Secret" not in cut
    assert tomllib.loads(cut) == tomllib.loads(LAB.replace("aperture_area_m2 = 1.8", ""))


@pytest.mark.skipif(os.name == "nt", reason="Windows allows no such folder")
def test_a_campaign_with_a_colon_in_its_name_is_published_verified_and_restored(rig, tmp_path):
    rig.write("lab.toml", "# Secret.\n" + PRIVATE + "# Bought in 2020." + LAB)
    rig.campaign(name="run 1: cone")
    rig.drop("12:00.csv", logged(0, 5), "run 1: cone")
    rig.ingest()
    assert rig.cli("publish", "run 1: cone", "-o", tmp_path / "a.zip").code == 0
    assert cli("verify", tmp_path / "a.zip").code == 0
    with zipfile.ZipFile(tmp_path / "a.zip") as package:
        assert (b"Secret" in package.read("lab.toml"), b"Bought" in package.read("lab.toml")) == (False, True)
    rig.write("expectations/periods.json", "{}")
    rig.cli("backup", tmp_path / "saved.duckdb")
    assert cli("restore", tmp_path / "saved.duckdb", "--lab", tmp_path / "new").code == 0
    for name in ("campaigns/run 1: cone/campaign.toml", "expectations/periods.json"):
        assert (tmp_path / "new" / name).read_bytes() == (rig.root / name).read_bytes()
    assert Rig.at(tmp_path / "new").ingest().ok
