"""The keys that say how a table is to be read, wherever a model names one."""

from typing import ClassVar, Literal, NamedTuple, Self

from pydantic import model_validator

from mse.inputs.documents import Section, suggest
from mse.inputs.schema.quantities import AtAgeKeys


class Source(NamedTuple):
    """A table's file, and what the model says of how to read it."""

    file: str
    section: str
    """The path in the model of the keys below, for messages."""
    decimal: str | None = None
    fishing_year: str | None = None
    columns: tuple[tuple[str, str], ...] = ()


class TableKeys(Section):
    """Needed only where the table itself leaves a doubt."""

    COLUMNS: ClassVar[tuple[str, ...]] = ("year",)

    decimal: Literal[".", ","] | None = None
    """The table's decimal mark. Default: the one that its cells and its separator show."""
    fishing_year: Literal["first", "last"] | None = None
    """Which year `1990/91` is. Default: the first, with a warning."""
    columns: dict[str, str] = {}
    """The table's own headers, by what they hold: `{ year = "Campaign" }`. See [Data](data.md#keys)."""

    @model_validator(mode="after")
    def _knows_columns(self) -> Self:
        for name in self.columns:
            if name not in self.COLUMNS:
                raise ValueError(
                    f'columns: this table has no use for "{name}"; {suggest(name, self.COLUMNS)}'
                )
        return self

    def source_of(self, file: str, section: str) -> Source:
        return Source(file, section, self.decimal, self.fishing_year, tuple(self.columns.items()))


class ValuesAtAge(TableKeys, AtAgeKeys):
    """A value for every age from 0 to the plus group, listed or read from a table."""

    COLUMNS = ("age",)


class ValuesByYear(TableKeys):
    """A value for every year and age."""

    form: Literal["by_year"]
    file: str
    """A table with `year` and a column per age, from `first_age` to the plus group. Without a row for the
    year after the last catch, the last year's serves."""
