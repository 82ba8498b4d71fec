"""The R_f at which a unit must be cleaned."""

from dataclasses import dataclass

from estimator import relations
from estimator.spec import UnitSpec


@dataclass(frozen=True, slots=True)
class Limits:
    rf: float
    relation: int | None  # None for the plant's own limit
    by_relation: dict[int, float]


def limits_of(spec: UnitSpec, hydraulic: float | None, reference_k: float) -> Limits:
    """The design K sets limit (5) where there is one, and else the `reference_k`."""
    by_relation = {5: relations.thermal_limit(spec.design_k or reference_k, spec.margin)}
    if hydraulic is not None:
        by_relation[7] = hydraulic
    if spec.rf_limit is not None:
        return Limits(spec.rf_limit, None, by_relation)
    relation = min(by_relation, key=by_relation.__getitem__)
    return Limits(by_relation[relation], relation, by_relation)
