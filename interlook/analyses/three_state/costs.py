"""Rough seconds on one core, for planning."""

_RELATIVE = {"exponential": 0.5, "weibull": 1, "gompertz": 2, "lognormal": 2, "loglogistic": 1.5}
_GAMMA = 5


def fit_seconds(subjects: int, parameters: int, first: str, second: str, indolent: bool) -> float:
    per_subject = 1.2e-5 + 5e-7 * parameters + 5e-9 * parameters**2
    return (0.008 + subjects * per_subject) * _relative(first, second) * (4 if indolent else 1)


def curve_seconds(integrals: int, parameters: int, first: str, second: str) -> float:
    return 0.002 + integrals * (4e-6 + 5e-8 * parameters) * _relative(first, second)


def _relative(first: str, second: str) -> float:
    return (_RELATIVE.get(first, _GAMMA) + _RELATIVE.get(second, _GAMMA)) / 2
