"""A sphere's spatial response, and the factor f_s of a source in it (19NRM02 guideline, eq. 42)."""

import math
from dataclasses import dataclass

import numpy as np

from photobench.analysis import engine
from photobench.analysis.directions import Grid, polar_residuals
from photobench.analysis.engine import Quantity
from photobench.arrays import Array
from photobench.errors import InputError
from photobench.formats.distributions import Distribution

_FINE = 2.0  # degrees between the planes on which a distribution meets the map


@dataclass(frozen=True)
class SphereResponse:
    """The SRDF K* over C and γ as a table, scaled so that an isotropic source has f_s = 1."""

    grid: Grid
    srdf: Quantity
    identity: str
    """Of the scan, for the errors of sampling."""

    def factor(self, distribution: Distribution, name: str) -> Quantity:
        """f_s = ∫ I·K* dΩ / ∫ I dΩ. The map is interpolated, so a beam may be narrower than its step."""
        planes = np.union1d(np.arange(0, 360, _FINE), distribution.c)
        intensity = np.transpose(
            [np.interp(planes, distribution.c, x, period=360) for x in distribution.intensity.T]
        )
        gamma = np.union1d(distribution.gamma, self.grid.polar)
        gamma = gamma[np.diff(gamma, prepend=-1) > 1e-6]
        gamma = gamma[(gamma >= distribution.gamma[0]) & (gamma <= distribution.gamma[-1])]
        own = Grid(planes, distribution.gamma)
        intensity = intensity @ own.interpolation(planes, gamma)[1].T
        flux = Grid(planes, gamma).solid_angles * intensity
        if flux.sum() <= 0:
            raise InputError(f"The distribution {distribution.name} holds no light.")
        across, along = self.grid.interpolation(planes, gamma)
        return self._weighted(across.T @ flux @ along / flux.sum(), name)

    def towards(self, c: float, gamma: float, name: str) -> Quantity:
        """f_s of a narrow beam."""
        across, along = self.grid.interpolation(np.array([c]), np.array([gamma]))
        return self._weighted(np.outer(across, along), name)

    def _weighted(self, weights: Array, name: str) -> Quantity:
        """The error of sampling is judged as for a flux, on the part that does not cancel."""
        values, angles = self.srdf.value, self.grid.solid_angles
        excess = weights - angles / angles.sum()
        along = np.array([polar_residuals(self.grid.polar, row) for row in values])
        near, far = (np.roll(values, n, 0) + np.roll(values, -n, 0) for n in (1, 2))
        across = values - (4 * near - far) / 6
        errors = [*(excess * along).sum(axis=0), *(excess * across).sum(axis=1)]
        sampling = engine.normal(
            0,
            math.hypot(*errors) / math.sqrt(6),
            name="sampling",
            identity=f"{self.identity}/{name}",
        )
        return self.srdf.ravel() @ weights.ravel() + sampling
