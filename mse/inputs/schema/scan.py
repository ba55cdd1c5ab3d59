"""What a scan over F is asked to do."""

import math
from typing import Literal

from pydantic import Field

from mse.inputs.documents import Section
from mse.inputs.limits import MAX_PROJECTED_YEARS

KEPT_YEARS = 50
"""The last years of each run, which stand for the long term."""
F_CV, F_PHI = 0.212, 0.423
"""ICES's default error in advice (WKMSYREF4)."""


class ScanSpec(Section):
    b_lim: float | None = Field(None, gt=0)
    b_trigger: float | None = Field(None, gt=0)
    f_cv: float = Field(F_CV, ge=0, le=1)
    """Sd of each year's innovation in the log of realised over intended F."""
    f_phi: float = Field(F_PHI, ge=-0.95, le=0.95)
    maximise: Literal["landings", "catch"] = "landings"
    years: int | None = Field(None, ge=2 * KEPT_YEARS, le=MAX_PROJECTED_YEARS)
    replicates: int = Field(1000, ge=20, le=20_000)
    seed: int = Field(1, ge=0, lt=2**63)

    @property
    def projection(self) -> dict[str, object]:
        """The keys that it sets. EqSim's error has a median of 1, and a projection's a mean of 1."""
        sigma = self.f_cv / math.sqrt(1 - self.f_phi**2)
        agreed = self.model_dump(include={"b_lim", "b_trigger"}, exclude_none=True)
        return {
            "projection.implementation_sigma": sigma,
            "projection.implementation_autocorrelation": self.f_phi,
            "projection.implementation_bias": math.exp(sigma**2 / 2),
            **{f"projection.reference_points.{name}": value for name, value in agreed.items()},
        }
