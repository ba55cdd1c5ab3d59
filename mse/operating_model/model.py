"""`OperatingModel`, which anything can make and which the simulation alone consumes."""

import copy
import hashlib
from functools import cached_property
from pathlib import Path
from typing import NoReturn, Self

import numpy as np
import xarray as xr

from mse.display import html_table
from mse.errors import InputError, Problems
from mse.inputs.checks.projection import Outline, check_projection
from mse.inputs.documents import Document, validate
from mse.inputs.overrides import Overrides
from mse.inputs.schema.projection import Projection, ProjectionTable
from mse.operating_model.cell import OF_CELLS, PARTS, Cell, Reference
from mse.operating_model.defaults import has_discards
from mse.operating_model.description import Description, read_description
from mse.operating_model.doubts import doubts
from mse.operating_model.reference_set import OF_THE_SET, Weighting
from mse.operating_model.stacking import KIND, as_dataset, by_class, compact, shrunk
from mse.operating_model.summary import summary_rows
from mse.operating_model.validation import VARIABLES, InUse, checked_arrays
from mse.operating_model.variables import variables_of
from mse.storage.datasets import open_dataset, refuse_to_replace, save_dataset


class OperatingModel:
    """A frozen, weighted set of cells, each a stock's past and all that its future depends on.

    It is built from an xarray dataset with the variables of `operating_model.nc`. An axis that a variable
    lacks means the same along it. Raises `InputError` with each variable that is missing or at fault.
    """

    _arrays: dict[str, np.ndarray]
    _description: Description
    _projections: list[Projection]
    """The model's own, then those that cells follow."""
    _where: str

    def __init__(self, dataset: xr.Dataset, *, where: str = "the operating model") -> None:
        if not isinstance(dataset, xr.Dataset):
            raise InputError(
                f"an OperatingModel is built from an xarray Dataset, not a {type(dataset).__name__}; "
                "to fit a model file or open a saved one, call mse.operating_model"
            )
        problems, description = Problems(), read_description(dataset.attrs, where)
        with problems.gather(f"{where}: "):
            vars(self)["_arrays"] = checked_arrays(dataset, description)
        problems.raise_any()
        self._describe(description, where)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("an OperatingModel is frozen; change a copy of its dataset, and build another")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name, None)

    @property
    def name(self) -> str:
        return self._description.model_name

    @property
    def years(self) -> range:
        """The years of past catch. The future starts with the next."""
        return range(self._arrays["year"][0], self._arrays["year"][-1])

    @property
    def fleets(self) -> tuple[str, ...]:
        return tuple(self._arrays["fleet"].tolist())

    @property
    def indices(self) -> tuple[str, ...]:
        return tuple(self._arrays["index"].tolist())

    @property
    def dataset(self) -> xr.Dataset:
        """A copy of what `operating_model.nc` holds, with every default written out."""
        return as_dataset(self._current, self._description)

    def save(self, path: str | Path) -> None:
        """Write the model as netCDF. Only an earlier operating model there is replaced."""
        refuse_to_replace(Path(path), KIND)
        save_dataset(self.dataset, Path(path))

    def __len__(self) -> int:
        """The number of cells."""
        return len(self._arrays["cell"])

    def __repr__(self) -> str:
        cells = f"{len(self):,} cell{'s' * (len(self) > 1)}"
        return f"<OperatingModel {self.name!r}: {self.years[0]}–{self.years[-1]}, {cells}>"

    def _repr_html_(self) -> str:
        return html_table(f"Operating model: {self.name}", summary_rows(self._current, self._description))

    # What follows serves the rest of the package, and is not part of the public interface.

    @classmethod
    def open(cls, path: Path) -> Self:
        with open_dataset(path, KIND) as stored:
            try:
                dataset = stored.load()
            except (OSError, RuntimeError) as error:
                raise InputError(f"{path}: the file is damaged ({error})") from None
        return cls(dataset, where=str(path))

    @property
    def description(self) -> Description:
        return self._description

    @property
    def where(self) -> str:
        return self._where

    @property
    def projection(self) -> Projection:
        return self._projections[0]

    @property
    def cell_projections(self) -> list[Projection]:
        """Each one that a cell follows."""
        return self._projections[1:] or self._projections

    @cached_property
    def has_discards(self) -> bool:
        return has_discards(self._arrays)

    @property
    def warnings(self) -> list[str]:
        """Those from when it was made, and what looks doubtful now."""
        return [*self._description.warnings, *doubts(InUse(self._arrays), self._description)]

    @property
    def counted_catch(self) -> np.ndarray:
        """(year, fleet): the reported catch that a TAC would have covered."""
        return self._arrays[
            "reported_landings" if self.projection.tac_covers == "landings" else "reported_catch"
        ]

    @property
    def weighting(self) -> Weighting:
        return Weighting(**{name: self._arrays[name] for name in OF_THE_SET})

    def values(self, name: str) -> np.ndarray:
        """A variable or an axis, read-only, with all its axes."""
        return self._arrays[name]

    def cell(self, number: int) -> Cell:
        followed = int(np.nan_to_num(self._arrays["projection_number"][number]))
        samples, areas, surveys = (
            tuple(self._arrays[axis].tolist()) for axis in ("composition", "area", "survey")
        )
        names = self.fleets, self.indices, samples, areas, surveys
        parts = {field: part(**self._of_cell(part, number)) for field, part in PARTS.items()}
        return Cell(self.years, *names, self.cell_projections[followed], **parts)

    def _of_cell(self, part: type, cell: int) -> dict[str, np.ndarray]:
        declared = variables_of(part).items()
        return {name: self._by_class[name][cell if "cell" in one.axes else ...] for name, one in declared}

    @cached_property
    def _by_class(self) -> dict[str, np.ndarray]:
        return {name: by_class(name, self._arrays[name]) for name in OF_CELLS}

    @property
    def _current(self) -> dict[str, np.ndarray]:
        """The arrays, without reference points that were worked out for another model."""
        if self._description.msy_fingerprint == self.fingerprint:
            return self._arrays
        stale = variables_of(Reference).items()
        return self._arrays | {name: np.full(self._arrays[name].shape, one.default) for name, one in stale}

    @cached_property
    def fingerprint(self) -> str:
        """Changes whenever anything that a future depends on does."""
        described = self._description.draws, self._description.first_catch_year
        hashed = hashlib.sha256(
            repr([described, *(one.model_dump_json() for one in self._projections)]).encode()
        )
        for name, values in sorted(self._arrays.items()):
            if name not in variables_of(Reference):
                values = compact(name, values) if name in VARIABLES else values
                hashed.update(repr((name, values.shape)).encode() + values.tobytes())
        return hashed.hexdigest()

    def overridden(self, overrides: Overrides, where: str) -> Self:
        """The same past under another projection."""
        return self.described(self._description.overridden(overrides, where), where)

    def described(self, description: Description, where: str) -> Self:
        other = copy.copy(self)
        vars(other).pop("fingerprint", None)
        other._describe(description, where)
        if self.projection.fbar_ages not in (None, other.projection.fbar_ages):  # the past's is of other ages
            unknown = {"fbar": np.broadcast_to(np.nan, self._arrays["fbar"].shape)}
            vars(other).update(_arrays=self._arrays | unknown, _by_class=self._by_class | unknown)
        return other

    def with_reference_points(self, by_cell: list[Reference] | None = None) -> Self:
        """With these as its own; or with None, vouching for those that it has."""
        other = copy.copy(self)
        vars(other)["_description"] = self._description.model_copy(
            update={"msy_fingerprint": self.fingerprint}
        )
        if by_cell is not None:
            found = {
                name: np.array([getattr(one, name) for one in by_cell]) for name in variables_of(Reference)
            }
            found = {name: np.broadcast_to(values, values.shape) for name, values in found.items()}
            vars(other).update(_arrays=self._arrays | found, _by_class=self._by_class | found)
        return other

    def _describe(self, description: Description, where: str) -> None:
        followed, count = np.nan_to_num(self._arrays["projection_number"]), len(description.cell_projections)
        if followed.max() >= max(count, 1):
            raise InputError(f"{where}: projection_number: there is no such table in cell_projections")
        if count > 1 and len(self) > 1 and not followed.any():
            raise InputError(f"{where}: projection_number: say which of cell_projections each cell follows")
        if description.first_catch_year not in (None, *self.years):
            raise InputError(f"{where}: first_catch_year: is not one of the years of catch")
        tables = [description.projection, *description.cell_projections]
        projections = [self._checked(table, where) for table in tables]
        agreed = [(one.fbar_ages, one.reference_points) for one in projections]
        if any(one != agreed[0] for one in agreed):
            raise InputError(
                f"{where}: cell_projections: all must have the same fbar_ages and reference_points"
            )
        vars(self).update(_description=description, _where=where, _projections=projections)

    def _checked(self, table: Document, where: str) -> Projection:
        projection = validate(ProjectionTable, {"projection": table}, where).projection
        problems = Problems()
        with problems.gather(f"{where}: "):
            reported = self._arrays["reported_catch"], self._arrays["reported_landings"]
            catch = projection.covered(shrunk(self._arrays["assessed_catch"], 0), *reported)
            check_projection(projection, self._outline, catch)
        problems.raise_any()
        return projection

    @cached_property
    def _outline(self) -> Outline:
        arrays = self._arrays
        estimated = arrays["year"][np.isfinite(arrays["recruitment_deviation"]).all(axis=0)].tolist()
        return Outline(
            years=self.years,
            plus_group=len(arrays["age"]) - 1,
            fleets=self.fleets,
            indices=self.indices,
            compositions=arrays["composition"].tolist(),
            curves=[*dict.fromkeys([*arrays["fleet_curve"].tolist(), *arrays["index_curve"].tolist()])],
            deviations=[estimated[0], estimated[-1]] if estimated else None,
        )
