"""What every answer offers to whoever prints it."""

from typing import Protocol

from .formats import Row
from .text_table import TextTable


class Answer(Protocol):
    def rows(self) -> list[Row]:
        """For JSON and CSV. The fields are public."""
        ...

    def tables(self) -> list[TextTable]:
        """For people."""
        ...
