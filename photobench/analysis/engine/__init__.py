"""The uncertainty engine: write a model once in NumPy, get linear propagation and Monte Carlo."""

from photobench.analysis.engine.functions import (
    concatenate,
    interp,
    linearised,
    maximum,
    minimum,
    stack,
    where,
)
from photobench.analysis.engine.inputs import (
    correlated,
    multivariate,
    normal,
    readings,
    rectangular,
    simultaneous,
    uncertain,
)
from photobench.analysis.engine.linear import (
    BudgetRow,
    budget,
    correlation,
    covariance,
    coverage_factor,
    degrees_of_freedom,
)
from photobench.analysis.engine.montecarlo import (
    Comparison,
    adaptive_monte_carlo,
    compare_methods,
    monte_carlo,
    one_at_a_time,
)
from photobench.analysis.engine.quantity import (
    LinearisationWarning,
    Operand,
    Quantity,
    elementwise,
    exact,
    matmul,
)
from photobench.analysis.engine.regions import Region, coverage_region, region_factor
from photobench.analysis.engine.samples import Samples

__all__ = [
    "BudgetRow",
    "Comparison",
    "LinearisationWarning",
    "Operand",
    "Quantity",
    "Region",
    "Samples",
    "adaptive_monte_carlo",
    "budget",
    "compare_methods",
    "concatenate",
    "correlated",
    "correlation",
    "covariance",
    "coverage_factor",
    "coverage_region",
    "degrees_of_freedom",
    "elementwise",
    "exact",
    "interp",
    "linearised",
    "matmul",
    "maximum",
    "minimum",
    "monte_carlo",
    "multivariate",
    "normal",
    "one_at_a_time",
    "readings",
    "rectangular",
    "region_factor",
    "simultaneous",
    "stack",
    "uncertain",
    "where",
]
