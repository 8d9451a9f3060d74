"""The model written out one subject at a time, in reported parameters, over QUADPACK.

It shares no code with the product.
"""

from math import erfc, exp, expm1, lgamma, log, pi, sqrt

import numpy as np
from scipy import integrate, special

OWN = {"exponential": 1, "weibull": 2, "gompertz": 2, "lognormal": 2, "loglogistic": 2, "gamma": 2}


def law(distribution, parameters, covariates=()):
    """A function of time that gives the density, the cumulative probability and the survival."""
    a, b = parameters[0], parameters[OWN[distribution] - 1]
    effect = float(np.dot(parameters[OWN[distribution] :], covariates))

    def by_hazard(hazard, cumulative):
        return hazard * exp(-cumulative), -expm1(-cumulative), exp(-cumulative)

    def exponential(t):
        return by_hazard(exp(a + effect), t * exp(a + effect))

    def weibull(t):
        cumulative = exp(exp(a) * (log(t) - b) + effect)
        return by_hazard(exp(a) * cumulative / t, cumulative)

    def gompertz(t):
        return by_hazard(exp(b + effect + a * t), exp(b + effect) * expm1(a * t) / a)

    def lognormal(t):
        z = (log(t) - a - effect) / exp(b)
        density = exp(-z * z / 2) / (sqrt(2 * pi) * t * exp(b))
        return density, erfc(-z / sqrt(2)) / 2, erfc(z / sqrt(2)) / 2

    def loglogistic(t):
        index = exp(a) * (log(t) - b - effect)
        below, above = special.expit(index), special.expit(-index)
        return exp(a) / t * below * above, below, above

    def gamma(t):
        k, x = exp(a), t / exp(b + effect)
        return exp(k * log(x) - x - lgamma(k)) / t, special.gammainc(k, x), special.gammaincc(k, x)

    functions = exponential, weibull, gompertz, lognormal, loglogistic, gamma
    return {function.__name__: function for function in functions}[distribution]


def over(integrand, left, right):
    """∫ integrand(x, right − x) dx, in the log of the distance to the nearer end."""
    width = right - left

    def both_ends(log_distance):
        near = exp(log_distance)
        return near * (integrand(left + near, width - near) + integrand(right - near, near))

    top = log(width / 2)
    breaks = top - np.array([1, 3, 8, 20, 60, 200])
    return integrate.quad(
        both_ends, top - 600, top, points=breaks, epsabs=0, epsrel=1e-10, limit=300
    )[0]


def probability(first, second, state, left, right, share=1.0):
    if state == 0:
        return first(left)[2] if left else 1.0
    if state == 1:
        return over(lambda x, y: first(x)[0] * (1 - share + share * second(y)[2]), left, right)
    return share * over(lambda x, y: first(x)[0] * second(y)[1], left, right)


def mean_under(second, limit):
    return over(lambda y, _: y * second(y)[0], 0, limit) / second(limit)[1]
