"""The Great Expectations suite that applies the audit's limits to a campaign's days."""

from great_expectations.core import ExpectationSuite
from great_expectations.expectations.core.expect_column_values_to_be_between import ExpectColumnValuesToBeBetween

from .audit import CHECKS


def suite(name: str, checks: dict[str, str]) -> ExpectationSuite:
    """`checks` maps each column of a campaign's daily measures to its check."""
    expectations = [
        ExpectColumnValuesToBeBetween(
            column=column,
            max_value=CHECKS[check].most,
            description=f"At most {CHECKS[check].most:g} on every day: {CHECKS[check].measure}.",
        )
        for column, check in checks.items()
    ]
    return ExpectationSuite(name=name, expectations=expectations)
