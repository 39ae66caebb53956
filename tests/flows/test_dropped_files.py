"""Further files of a campaign, trials of new settings, renames and withdrawals, as the web app makes them."""

import zipfile

import pytest
from kit import CHANNELS, campaign_text, csv, minutes, snapshot, sunny_day

from sunrig.flows.ingest import trial
from sunrig.flows.setup.changes import Change, check_change, save_change
from sunrig.flows.setup.dropped_files import place_files
from sunrig.flows.setup.new_campaign import group_into_loggers
from sunrig.flows.setup.zips import unpack_zip
from sunrig.flows.upkeep.file_states import campaign_files
from sunrig.flows.upkeep.rename import rename
from sunrig.flows.upkeep.withdraw import record_withdrawal
from sunrig.reports.pages.result_page import result_page
from sunrig.schemas.withdrawals import Withdrawal
from sunrig.utils.errors import SunrigError


def dropped(rig, files, name="t", **chosen):
    paths = [rig.write(f".dropped/{file}", content) for file, content in files.items()]
    drop = place_files(rig.root, name, paths, chosen)
    save_change(rig.root, drop.change)
    return drop


def one_sensor(day, value):
    return csv(minutes(30, f"2024-06-{day} 12:00", values=value), "Time,Temp (°C)")


def test_loggers_of_one_model_are_told_apart_by_their_times(rig):
    files = {f"{end} {day}.csv": one_sensor(day, value) for day in (14, 15) for end, value in (("a", 30), ("b", 35))}
    files["a 14 again.csv"] = files["a 14.csv"]
    loggers = group_into_loggers([rig.write(name, text) for name, text in files.items()], None)
    assert [{path.name[0] for path in logger.files} for logger in loggers.values()] == [{"a"}, {"b"}]


def test_a_file_that_two_loggers_could_have_written_is_never_guessed(rig):
    inlet, outlet = (f'{end} = {{ column = "Temp", unit = "degC" }}' for end in ("t_in", "t_out"))
    second = f'\n[[sources]]\nfiles = "out/*"\n[sources.channels]\n{outlet}'
    rig.write("campaigns/t/campaign.toml", campaign_text(channels=inlet, files="in/*") + second)
    rig.write("campaigns/t/in/cold 14.csv", one_sensor(14, 30))
    rig.write("campaigns/t/out/hot 14.csv", one_sensor(14, 35))
    drop = dropped(rig, {"hot 15.csv": one_sensor(15, 35), "2048.csv": one_sensor(15, 30)})
    assert (list(drop.change.copies), [path.name for path in drop.undecided]) == (
        ["campaigns/t/out/hot 15.csv"],
        ["2048.csv"],
    )
    assert list(dropped(rig, {"2048.csv": one_sensor(15, 30)}, **{"2048.csv": 1}).change.copies) == [
        "campaigns/t/in/2048.csv"
    ]


def test_a_source_with_one_start_takes_only_its_own_file_without_a_question(rig):
    def log(rows, inlet=30):
        return csv([f"{60 * n},{inlet},35,20,0.04,1000" for n in range(rows)])

    rig.campaign(source='time = { column = 1, elapsed = "s", start = 2024-06-14T12:00:00 }')
    rig.drop("log.csv", log(5))
    assert [bool(dropped(rig, {"log.csv": text}).undecided) for text in (log(8), log(8, 31))] == [False, True]


@pytest.mark.slow
def test_a_campaign_on_shared_files_gets_the_versions_that_it_has_missed(rig):
    def new_day(day):
        rig.drop("day.csv", minutes(10, f"2024-06-{day} 12:00"))
        rig.ingest()
        return dict(rig.rows("select campaign, count(*) from readings group by 1"))

    new_day(11)
    new_day(12)
    save_change(
        rig.root, Change({"campaigns/u/campaign.toml": campaign_text(files="../t/raw/*").encode()}, sharing="u")
    )
    assert new_day(13) == {"t": 30, "u": 30}
    record_withdrawal(rig.root, Withdrawal(campaign="t"), False)
    new_day(14)
    assert new_day(15) == {"u": 50}
    record_withdrawal(rig.root, Withdrawal(campaign="t"), True)
    assert new_day(16) == {"t": 60, "u": 60}


def test_another_ending_reaches_every_campaign_on_the_same_files(rig):
    rig.campaign(files="raw/*.csv")
    rig.campaign(name="second", files="../t/raw/*.csv")
    rig.drop("a.csv", minutes(3))
    dropped(rig, {"b.txt": csv(minutes(3, "2024-06-15 12:00"))}, "second")
    assert [len(campaign_files(rig.root, name).files) for name in ("t", "second")] == [2, 2]


def test_a_replaced_file_that_gave_no_rows_is_kept(rig):
    rig.drop("a.csv", minutes(3))
    dropped(rig, {"A.CSV": csv(minutes(5))})  # It has only grown.
    dropped(rig, {"a.csv": csv(minutes(4, "2024-06-15 12:00"))})
    (kept,) = campaign_files(rig.root, "t").kept_copies
    assert ((rig.root / kept).read_text(), len(list(rig.root.glob("campaigns/t/raw/*")))) == (csv(minutes(5)), 1)


def test_a_zip_gives_its_files_with_the_dates_of_their_folders(tmp_path):
    with zipfile.ZipFile(tmp_path / "Download_2024-09-30.zip", "w") as archive:
        for name in ("2024-06-14/log.csv", "x/a.csv", "y/a.csv", "../up.csv", "z/what?.csv", "__MACOSX/._a.csv"):
            archive.writestr(name, name)
    unpack_zip(tmp_path / "Download_2024-09-30.zip", 100, 1000)
    assert {path.name for path in tmp_path.iterdir()} == {
        "2024-06-14 log.csv",
        "x a.csv",
        "y a.csv",
        "up.csv",
        "what_.csv",
    }


@pytest.mark.slow
def test_a_trial_writes_nothing_and_foretells_the_ingest(rig, monkeypatch):
    rig.campaign('method = "steady_state"')
    for day, inlet in ((14, 20), (15, 50)):  # The first day is then only in the archive.
        rig.drop("day.csv", sunny_day([inlet] * 80, 900, f"2024-06-{day}", seed=day))
        rig.ingest()
    before, text = (
        snapshot(rig.root, history=True),
        campaign_text('method = "steady_state"', CHANNELS.replace('"kg/s"', '"kg/s", scale = 0.9')),
    )
    change = Change({"campaigns/t/campaign.toml": text.encode()})
    settings = check_change(rig.root, change, None).settings
    (result,) = trial.try_settings(rig.root, settings, ["t"], {}).results
    assert (snapshot(rig.root, history=True), result.before) == (before, result_page(rig.root, "t").headline)
    monkeypatch.setattr(trial, "MOST_BYTES", 10)
    assert trial.try_settings(rig.root, settings, ["t"], {}) == trial.Trial(1, [], [], [])
    save_change(rig.root, change)
    rig.ingest()
    assert result.before != result.after == result_page(rig.root, "t").headline
    assert result.rows_after == 160


@pytest.mark.slow
def test_renames_and_withdrawals_keep_the_archive_and_name_their_author(rig):
    def ingested():
        rig.ingest()
        return rig.rows("select changed_by from runs order by run desc")[0][0], dict(
            rig.rows("select campaign, count(*) from readings group by 1")
        )

    rig.campaign(name="second", files="../t/raw/*", channels=CHANNELS.replace('"tout"', '"tamb"'))
    rig.write("studies/x/study.toml", campaign_text())
    rig.write("studies/x/runs.csv", "file\na.csv")
    rig.write("studies/x/raw/a.csv", csv(minutes(2)))
    for day in (14, 15):
        rig.drop("day.csv", minutes(day, f"2024-06-{day} 12:00"))
        rig.ingest()
    with pytest.raises(SunrigError, match="already has"):
        rename(rig.root, "t", "second")
    rename(rig.root, "t", "first", "anna")
    rename(rig.root, "x", "y", "anna")
    assert ingested() == ("anna", {"first": 29, "second": 29, "y-runs": 2})
    ((_, older),) = campaign_files(rig.root, "second").files.values()
    version = Withdrawal(campaign="second", file=older.file, version=older.sha256)
    record_withdrawal(rig.root, version, False, "ben")
    assert ingested() == ("ben", {"first": 15, "second": 15, "y-runs": 2})
    record_withdrawal(rig.root, version, True)
    record_withdrawal(rig.root, Withdrawal(campaign="y"), False, "carl")
    assert ingested() == ("carl", {"first": 29, "second": 29})
