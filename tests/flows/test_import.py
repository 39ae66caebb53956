"""`sunrig import`. The expected results are the partner's own. No path here leads outside the test's folder."""

import json
import shutil
import tarfile
import zipfile
from fnmatch import fnmatchcase

import pytest
from kit import CHANNELS, FLUID, LAB, PROJECT, Rig, cli, make_link, points, sunny_day

import sunrig
from sunrig.flows.packages import import_lab
from sunrig.flows.packages.local_paths import is_confined, local_path, local_pattern

slow = pytest.mark.slow
pytestmark = pytest.mark.xdist_group("import")  # The partner's lab is built once.
METER = 'uncertainty.flow = { standard = "2 %", instrument = "meter" }'
POINTS = 'method = "points"'
RESULTS = "select campaign, model, name, value, u from parameters where campaign like '{}%' order by all"


def contents(root, times=False):
    paths = (path for path in root.rglob("*") if times or ".sunrig" not in path.parts)
    return {path: (path.is_file() and path.read_bytes(), times and path.stat().st_mtime_ns) for path in paths}


def results(rig, prefix=""):
    rows = rig.rows(RESULTS.format(prefix))
    assert rows
    return [(campaign.removeprefix(prefix), *rest) for campaign, *rest in rows]


def small_lab(root, area_m2=2.0, **truth):
    rig = Rig(root)
    rig.write("lab.toml", LAB.replace("2.0", str(area_m2)))
    rig.campaign(f"{POINTS}\n{METER}")
    rig.drop("points.csv", points(**{"seed": 1} | truth))
    return rig


def publish(rig, name="paper.zip", *campaigns):
    run = rig.cli("publish", *campaigns, "-o", rig.root.parent / name)
    assert run.code == 0, run.err
    return rig.root.parent / name


def changed_package(package, target, change):
    with zipfile.ZipFile(package) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(name, old.read(name)))
    return target


@pytest.fixture(scope="module")
def partner(tmp_path_factory):
    """t has overwritten, deleted and withdrawn files; the other campaigns read from outside their own folders."""
    rig = Rig(tmp_path_factory.mktemp("partner") / "lab")
    second = '[collectors.d]\ngeometry = "flat_plate"\ngross_area_m2 = 2.1\nattributes = { covers = 2 }\n'
    rig.write("lab.toml", LAB + second)
    rig.campaign(f'method = "steady_state"\nsilence = "99999d"\nattributes = {{ operator = "Ann" }}\n{METER}')
    rig.campaign('method = "steady_state"', "neighbour", files="../t/raw/today.dat")
    rig.campaign(POINTS, "remote", files="${PARTNER_SHARE}/*.csv")
    rig.campaign(POINTS, "outside", files="../../../share/*.csv")
    rig.write("../share/points.csv", points(seed=1).write_csv())
    rig.write("expectations/notes.json", "{}")
    source = f'[[sources]]\nfiles = "raw/*.csv"\n[sources.channels]\n{CHANNELS}'
    rig.write("studies/x/study.toml", f'site = "s"\n{FLUID}\n{POINTS}\nfactors = ["collector"]\n{source}')
    meter = '"{ standard = ""2 %"", instrument = ""meter"" }"'
    rig.write("studies/x/runs.csv", f"Runs\nfile,collector,uncertainty.flow\na.csv,c,{meter}\n\nb.csv,d,{meter}\n")
    rig.write("studies/x/raw/a.csv", points(seed=2).write_csv())
    rig.write("studies/x/raw/b.csv", points(seed=3, fr_ta=0.7).write_csv())
    gone = rig.drop("gone.csv", sunny_day([35] * 60, 900, "2024-06-13", seed=3))
    rig.drop("wrong.csv", sunny_day([35] * 60, 900, "2024-06-12", fr_ta=0.2))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PARTNER_SHARE", str(rig.root.parent / "share"))
        for day, inlet in ((14, 20), (15, 60)):
            rig.drop("today.dat", sunny_day([inlet] * 60, 900, f"2024-06-{day}", seed=day))
            rig.ingest()
        gone.unlink()
        rig.cli("withdraw", "wrong.csv")
        return rig, publish(rig)


@slow
@pytest.mark.parametrize("kind", ["package", "folder"])
def test_results_equal_the_partners_and_importing_again_changes_nothing(partner, tmp_path, monkeypatch, kind):
    theirs, source = partner[0], partner[1] if kind == "package" else partner[0].root
    ours, untouched = small_lab(tmp_path / "lab", area_m2=4.2), contents(partner[0].root, times=True)
    monkeypatch.setenv("PARTNER_SHARE", str(ours.write("../private/secret.csv", points(seed=9).write_csv()).parent))
    ours.write("../share/secret.csv", points(seed=9).write_csv())
    run = ours.cli("import", source, "--as", "p")
    assert (run.code, "equal the partner's" in run.out) == (0, kind == "package"), run
    assert contents(theirs.root, times=True) == untouched
    assert results(ours, "p-") == results(theirs)
    effects = "select difference, low95 from effects"
    assert ours.rows(effects) == theirs.rows(effects) != []
    assert ours.rows("select run from study_runs order by 1") == [(3,), (5,)]
    attributes = dict(ours.rows("select name, value from attributes where campaign = 'p-t'"))
    assert attributes.items() >= {"operator": "Ann", "imported_from": "p", "imported_package": source.name}.items()
    settings = "".join(row[0] for row in ours.rows("select settings from campaigns where campaign like 'p-%'"))
    assert [word for word in ('"meter"', "99999d", "${", "../") if word in settings] == []
    assert not (ours.root / "expectations").exists()
    before = contents(ours.root)
    assert "already imported" in ours.cli("import", source, "--as", "p").out
    ingested = ours.ingest()
    assert (ingested.changed, ingested.warnings, contents(ours.root)) == (False, [], before)


@slow
def test_imported_campaigns_can_be_published_restored_and_withdrawn(partner, tmp_path):
    ours = small_lab(tmp_path / "lab")
    sunrig.Lab(ours.root).import_lab(partner[1], "p")
    publish(
        ours, "ours.zip", "p-t", "p-remote"
    )  # It rebuilds the results from the package's contents, and refuses if they differ.
    assert ours.cli("backup", tmp_path / "safe.duckdb").code == 0
    restored = Rig.at(tmp_path / "restored")
    assert restored.cli("restore", tmp_path / "safe.duckdb").code == restored.cli("rebuild").code == 0
    assert results(restored, "p-") == results(partner[0])
    assert restored.cli("withdraw", "p-x").code == 0
    run = restored.cli("import", partner[1], "--as", "p")
    assert (run.code, restored.one("select count(*) from campaigns where campaign like 'p-x%'")) == (0, 0), run


@slow
def test_a_newer_package_updates_and_an_older_one_is_refused(partner, tmp_path):
    theirs, ours = Rig.at(shutil.copytree(partner[0].root, tmp_path / "theirs")), small_lab(tmp_path / "lab")
    ours.cli("import", partner[1], "--as", "p")
    edited = ours.root / "studies/p-x/study.toml"
    edited.write_text("# Our remark\n" + edited.read_text())
    theirs.write("lab.toml", (theirs.root / "lab.toml").read_text().replace("2.1", "2.2"))
    theirs.drop("today.dat", sunny_day([45] * 60, 900, "2024-06-16", seed=16))
    theirs.write("studies/x/raw/b.csv", points(seed=4, fr_ta=0.7).write_csv())
    assert theirs.cli("withdraw", "gone.csv").code in (0, 1)  # The share of the campaign "remote" is gone.
    newer = publish(theirs, "newer.zip", "t", "x")
    run = ours.cli("import", newer, "--as", "p")
    assert (run.code, "equal the partner's" in run.out) == (0, True), run
    assert "p-neighbour is not in this package, and is kept" in run.out
    assert edited.read_text().startswith("# Our remark")
    assert (
        ours.one("select value from attributes where campaign = 'p-x-c' and name = 'imported_package'") == "newer.zip"
    )
    assert "campaigns/p-t/raw/gone.csv" in (ours.root / "withdrawn.toml").read_text()
    assert not ours.ingest().changed
    before, run = contents(ours.root), ours.cli("import", partner[1], "--as", "p")
    assert (run.code, "older than newer.zip" in run.err, contents(ours.root)) == (2, True, before)
    assert ours.cli("import", partner[1], "--as", "p", "--force").code == 0
    assert results(ours, "p-") == results(partner[0])


@slow
def test_a_collector_declared_the_same_makes_a_round_robin_and_another_area_is_never_silent(tmp_path):
    ours = small_lab(tmp_path / "lab")
    for name, seed in (("a", 2), ("b", 3)):
        small_lab(tmp_path / name, seed=seed)
        assert ours.cli("import", tmp_path / name, "--as", name, "--same-collector", "c=c").code == 0
    assert ours.rows("select collector, site from round_robin order by 2") == [("c", "a-s"), ("c", "b-s"), ("c", "s")]
    assert "already imported" in ours.cli("import", tmp_path / "a", "--as", "a").out
    theirs = small_lab(tmp_path / "large", area_m2=4.0, seed=None)
    theirs.ingest()
    command = ("import", publish(theirs), "--as", "large", "--same-collector", "c=c")
    before, run = contents(ours.root), ours.cli(*command)
    assert (run.code, contents(ours.root)) == (2, before)
    assert "gross_area_m2 is 4.0 there and 2.0 here" in run.err
    run = ours.cli(*command, "--force")
    assert (run.code, "is 0.375 in the package and 0.75 here" in run.out) == (1, True), run  # 0.75 on 2 m², as 4 m².


@slow
def test_the_partners_renamed_and_grown_files_count_once_and_edits_on_both_sides_stop_it(tmp_path):
    theirs, ours = small_lab(tmp_path / "theirs"), small_lab(tmp_path / "lab")
    theirs.drop("more.csv", points(seed=2).head(8))
    theirs.ingest()
    ours.cli("import", theirs.root, "--as", "p")
    theirs.drop("more.csv", points(seed=2))
    (theirs.root / "campaigns/t/raw/points.csv").rename(theirs.root / "campaigns/t/raw/renamed.csv")
    theirs.ingest()
    assert ours.cli("import", publish(theirs), "--as", "p").code == 0
    assert sorted(path.name for path in (ours.root / "campaigns/p-t/raw").iterdir()) == ["more.csv", "renamed.csv"]
    assert results(ours, "p-") == results(theirs)
    for rig, name in ((theirs, "t"), (ours, "p-t")):
        path = rig.root / f"campaigns/{name}/campaign.toml"
        path.write_text(f"# Edited in {name}\n{path.read_text()}")
    before, run = contents(ours.root), ours.cli("import", theirs.root, "--as", "p")
    assert (run.code, "the partner has changed it too" in run.err, contents(ours.root)) == (2, True, before)


@slow
def test_a_package_of_version_0_2(tmp_path):
    with tarfile.open(PROJECT / "tests/released/format-6.tar.xz") as released:
        released.extract("package.zip", tmp_path, filter="data")
    run = small_lab(tmp_path / "lab").cli("import", tmp_path / "package.zip", "--as", "old")
    assert (run.code, "equal the partner's (20 compared)" in run.out) == (0, True), run


@slow
def test_an_altered_package_is_refused_and_add_points_to_import(partner, tmp_path):
    ours = small_lab(tmp_path / "lab")
    before = contents(ours.root)
    altered = changed_package(partner[1], tmp_path / "a.zip", lambda name, content: content + b"\n" * ("raw/" in name))
    assert "has been changed since" in ours.cli("import", altered, "--as", "p").err
    with zipfile.ZipFile(altered, "a") as package:
        package.writestr("../escaped.txt", "x")
    assert "points outside" in ours.cli("import", altered, "--as", "p").err
    for source, options in ((partner[1], []), (partner[1], ["--study"]), (partner[0].root, [])):
        assert f"sunrig import {source} --as" in ours.cli("add", "new", source, *options).err
    assert contents(ours.root) == before


@pytest.mark.parametrize(
    ("ours_has", "options", "said"),
    [
        ("campaigns/P-t/notes.txt", [], "already has a campaign or study named p-t"),
        ("[collectors.p-c]\ngeometry = 'cone'\n", ["--force"], "already has the collector p-c"),
        ("", ["--same-site", "roof=s"], 'tests have no site "roof"'),
        ("", ["--same-instrument", "meter=other"], 'this lab has no instrument "other"'),
        ("", ["--same-site", "s"], "does not give two names"),
        ("", ["--as", "../p"], "cannot be a prefix"),
    ],
)
def test_a_clash_or_a_wrong_name_is_a_clear_error(tmp_path, ours_has, options, said):
    ours, theirs = small_lab(tmp_path / "lab"), small_lab(tmp_path / "theirs")
    ours.write(*((ours_has, "x") if "/" in ours_has else ("lab.toml", LAB + ours_has)))
    before, run = contents(ours.root), ours.cli("import", theirs.root, "--as", "p", *options)
    assert (run.code, said in run.err, contents(ours.root)) == (2, True, before), run


def test_a_full_disk_leaves_the_lab_as_it_was(tmp_path, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    ours, theirs = small_lab(tmp_path / "lab"), small_lab(tmp_path / "theirs")
    monkeypatch.setattr(import_lab.archive, "append_events", full_disk)
    before = contents(ours.root)
    assert (ours.cli("import", theirs.root, "--as", "p").code, contents(ours.root)) == (2, before)


def test_a_folders_links_and_outside_paths_are_not_followed_and_its_weather_comes_along(tmp_path):
    ours, theirs = small_lab(tmp_path / "lab"), small_lab(tmp_path / "theirs")
    secret = ours.write("../private/secret.csv", "SECRET")
    make_link(theirs.root / "campaigns/t/raw/link.csv", secret)
    theirs.campaign(POINTS, "absolute", files=secret.as_posix())
    sites = f'[sites.far]\nweather = {json.dumps(str(secret))}\n[sites.s]\nweather = "tmy/year.epw"'
    theirs.write("lab.toml", LAB.replace("[sites.s]", sites) + '[alerts]\nto = ["${PARTNER_ALERTS}"]\n')
    theirs.write("tmy/year.epw", "weather")
    far = theirs.root / "campaigns/absolute/campaign.toml"
    far.write_text(far.read_text().replace('"s"', '"far"'))
    run = cli("import", theirs.root, "--as", "p", "--lab", ours.root)
    assert "The weather file of the site far is not in theirs" in run.out, run
    assert not any(content and b"SECRET" in content for content, _ in contents(ours.root).values())
    assert 'weather = "weather/p-s/year.epw"' in (ours.root / "lab.toml").read_text()
    assert "alerts" not in (ours.root / "lab.toml").read_text()
    assert (ours.root / "weather/p-s/year.epw").read_text() == "weather"


@pytest.mark.parametrize(
    ("pattern", "path"),
    [
        ("raw/*.csv", "campaigns/t/raw/12:00.csv"),
        ("raw\\*.csv", "campaigns/t/raw/a.csv"),
        ("../*/raw/*.csv", "campaigns/t/raw/a.csv"),
        ("../../../.data/*.csv", "../.data/a.csv"),
        ("C:\\logs\\*.csv", "C:/logs/a.csv"),
        ("ftp://ann:${SECRET}@[::1]:21/data/*.csv", "ftp://ann@[::1]:21/data/a.csv"),
        ("raw/${RIG}_*.csv", "campaigns/t/raw/one_a.csv"),
        ("${FILES}", "${FILES}/a.csv"),
    ],
)
def test_every_pattern_finds_its_files_within_the_campaigns_folder(pattern, path):
    confined, place = local_pattern("campaigns/t", pattern), local_path("campaigns/t", [pattern], path)
    assert (is_confined(confined), is_confined(place), fnmatchcase(place, confined)) == (True, True, True), place
