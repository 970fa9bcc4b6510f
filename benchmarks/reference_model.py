"""The 36 models written for statsmodels' MLEModel, from their definition alone."""

import re

import numpy as np
from statsmodels.tsa.statespace.mlemodel import MLEModel


class ReferenceModel(MLEModel):
    """Parameters are named as in `density.Fit`. The state is the deviations of a, b and c."""

    def __init__(self, counts: np.ndarray, name: str) -> None:
        counts = np.asarray(counts, float)
        f = counts if name.startswith("ricker") else np.log(counts)
        x = np.column_stack([np.ones(len(f) - 2), f[1:-1], f[:-2]])
        scored = np.isfinite(x.sum(axis=1) + f[2:])
        rates = np.where(scored, np.diff(np.log(counts))[1:], np.nan)[scored.argmax() :]
        self.x = np.nan_to_num(x[scored.argmax() :])
        self.size = dict(zip("abc", np.sqrt(np.mean(x[scored] ** 2, axis=0)), strict=True))
        stem = name.split("(")[0]
        self.means = {"random-walk": "", "exponential": "a"}.get(
            stem, "abc" if "2" in stem else "ab"
        )
        self.varies = dict(re.findall(r"(\w)=(\w+)", name))
        super().__init__(rates, k_states=max(len(self.varies), 1), tolerance=0)
        if self.varies:
            self["design"] = self.x[:, ["abc".index(v) for v in self.varies]].T[None]
        self["selection"] = np.eye(self.k_states)

    @property
    def param_names(self) -> list[str]:
        phis = [f"phi_{v}" for v, how in self.varies.items() if how == "ar1"]
        return [*self.means, "sigma2", *(f"var_{v}" for v in self.varies), *phis]

    @property
    def start_params(self) -> np.ndarray:
        """Least squares, with a little variation in each coefficient that may have some."""
        seen = np.isfinite(self.endog[:, 0])
        x, y = self.x[seen, : len(self.means)], self.endog[seen, 0]
        means = np.linalg.lstsq(x, y)[0]
        variance = np.mean((y - x @ means) ** 2)
        rest = [variance, *(0.1 * variance / self.size[v] ** 2 for v in self.varies)]
        return np.r_[means, rest, np.zeros(len(self.param_names) - len(means) - len(rest))]

    def _units(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        names = np.array(self.param_names)
        size = np.array([1.0 if "phi" in name else self.size.get(name[-1], 1.0) for name in names])
        return (
            size,
            np.char.startswith(names, "var") | (names == "sigma2"),
            np.char.startswith(names, "phi"),
        )

    def transform_params(self, free: np.ndarray) -> np.ndarray:
        size, variance, phi = self._units()
        return np.where(
            variance, (free / size) ** 2, np.where(phi, 0.99 * np.tanh(free), free / size)
        )

    def untransform_params(self, params: np.ndarray) -> np.ndarray:
        size, variance, _ = self._units()  # φ starts at zero
        return np.where(variance, np.sqrt(np.abs(params)), params) * size

    def update(self, params: np.ndarray, **options: bool) -> None:
        params = super().update(params, **options)
        p = dict(zip(self.param_names, params, strict=True))
        self["obs_intercept"] = (self.x[:, : len(self.means)] @ params[: len(self.means)])[None]
        self["obs_cov", 0, 0] = p["sigma2"]
        start = np.zeros(self.k_states, params.dtype)
        for i, (v, how) in enumerate(self.varies.items()):
            phi = p.get(f"phi_{v}", float(how == "walk"))
            self["transition", i, i], self["state_cov", i, i] = phi, p[f"var_{v}"]
            start[i] = p[f"var_{v}"] / (1 - phi**2 if how == "ar1" else 1)
        self.ssm.initialize_known(np.zeros(self.k_states), np.diag(start))
