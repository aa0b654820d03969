#!/usr/bin/env python3
"""Print the polynomial coefficients of targets/tpc-c/math.h, highest power first.

Each polynomial interpolates, at Chebyshev nodes, what is left of a function once its leading
Taylor terms are taken out. Needs NumPy.
"""
from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

Curve = Callable[[np.ndarray], np.ndarray]


def odd_rest(function: Curve) -> Curve:
    """P, where function(x) = x + x^3 P(x^2)."""
    return lambda square: (function(np.sqrt(square)) / np.sqrt(square) - 1) / square


QUARTER_TURN_SQUARED = (np.pi / 4) ** 2
FITS: dict[str, tuple[Curve, float, float, int]] = {
    "sin": (odd_rest(np.sin), 0, QUARTER_TURN_SQUARED, 3),
    "cos": (lambda s: (np.cos(np.sqrt(s)) - 1 + s / 2) / s**2, 0, QUARTER_TURN_SQUARED, 2),
    "asin": (odd_rest(np.arcsin), 0, 0.25, 4),
    "asinh": (odd_rest(np.arcsinh), 0, 0.25, 5),
    "atanh": (odd_rest(np.arctanh), 0, (3 - 8**0.5) ** 2, 3),
    "expm1": (lambda x: (np.expm1(x) - x) / x**2, -0.35, 0.35, 5),
}

if __name__ == "__main__":
    for name, (curve, low, high, degree) in FITS.items():
        fit = Chebyshev.interpolate(curve, degree, domain=[low, high]).convert(kind=Polynomial)
        print(f"{name}:", ", ".join(f"{float(np.float32(c)):.9g}f" for c in fit.coef[::-1]))
