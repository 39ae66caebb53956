"""Whether a lab's report still shows its results."""

from kit import minutes

import sunrig
from sunrig.flows.ingest.outdated import outdated
from sunrig.reports.pages.stored_report import stored_report


def test_a_report_is_out_of_date_from_the_moment_a_file_arrives(landed):
    def state():
        report = stored_report(landed.root, outdated(landed.root))
        return report and (report.is_current, b"This report is out of date" in report.html)

    assert state() is None
    sunrig.Lab(landed.root).report()
    landed.ingest()  # It has nothing to do.
    assert state() == (True, False)
    landed.drop("b.csv", minutes(5, "2024-06-15 12:00"))
    assert state() == (False, True)
    landed.ingest()
    assert state() == (False, True)
