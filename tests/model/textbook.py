"""The model of `gaussian_process.py` again, entry by entry, and small problems to try it on."""

import math

import numpy as np

from gmab._base.seeds import OWN_SEEDS
from gmab._model.data import Data
from gmab._model.gaussian_process import JITTER, LEVEL, Covariances, GaussianProcess, Response
from gmab._model.hyperparameters import Prior, unpack
from gmab._model.inputs import MARGIN, Domain, Inputs

# A label, a fixed variable and three ordered ones.
DOMAIN = Domain(np.array([0, 4, -20, 1, 0]), np.array([3, 4, 20, 9, 500]), np.arange(5) == 0)


def solutions(rng, n):
    """Distinct ones."""
    x = rng.integers(DOMAIN.low, DOMAIN.high, (2 * n, 5), endpoint=True)
    return rng.permutation(np.unique(x, axis=0))[:n]


def design(rng, shares_seeds, n=21):
    """Rows without values. Under common seeds some solutions recur, and some have own seeds."""
    x, groups = solutions(rng, n), np.full(n, OWN_SEEDS)
    if shares_seeds:
        groups[3:] = 10 * (np.arange(3, n) // 6)
        x[[7, 13, 20]] = x[[0, 4, 4]]
    zeros = np.zeros((n, 1))
    return Data(x, groups, rng.integers(1, 5, n), np.zeros(n, np.int64), zeros, zeros)


def some_theta(rng, data):
    mean = Prior(Inputs(DOMAIN, data.x), False).mean
    return mean + rng.normal(0, 0.4, len(mean))


def some_response(rng, data):
    badness = (rng.exponential(1, len(data)) * rng.integers(0, 2, len(data)))[data.twins]
    return Response(rng.normal(0, 2, len(data)), badness, 0.7, rng.random(len(data)), 12.0, 3.0)


def process(data, theta, response, inputs=None):
    inputs = inputs or Inputs(DOMAIN, data.x)
    return GaussianProcess(Covariances(data, inputs, theta, True, 0.0), response)


class Textbook:
    def __init__(self, data, theta, response):
        self.data, self.response = data, response
        self.p, lengths, powers = unpack(theta)
        self.origin = np.sort(data.x, axis=0)[len(data) // 2]
        self.lengths, self.powers = (
            dict(zip([2, 3, 4, 0], v, strict=True)) for v in (lengths, powers)
        )
        self.badness = {tuple(x): b for x, b in zip(data.x.tolist(), response.b, strict=True)}
        rows = range(len(data))
        self.N = np.array([[self.noise(i, j) for j in rows] for i in rows])
        self.A = self.K(data.x, data.x) + self.N

    def distances(self, a, b):
        found = [(a[0] != b[0]) / self.lengths[0]]
        for j in (2, 3, 4):
            zero = DOMAIN.low[j] - 0.5 - MARGIN * (DOMAIN.high[j] - DOMAIN.low[j])
            height, power = self.origin[j] - zero, self.powers[j]
            apart = ((a[j] - zero) / height) ** power - ((b[j] - zero) / height) ** power
            found.append(abs(height * apart / power) / self.lengths[j])
        return np.array(found)

    def kernel(self, a, b):
        p, r = self.p, self.distances(a, b)
        c = (1 - p.kinks) * (1 + r + r**2 / 3) * np.exp(-r) + p.kinks * np.exp(-r)
        own = p.nugget + p.misfit * self.badness.get(tuple(a), 0) ** 2
        joint = np.prod(1 - p.coupling + p.coupling * c)
        return p.additive * c.mean() + p.joint * joint + LEVEL + own * (a == b)

    def K(self, a, b):
        return np.array([[self.kernel(one, other) for other in b.tolist()] for one in a.tolist()])

    def on_one_seed(self, a, b, are_one):
        p, apart = self.p, math.hypot(*self.distances(a, b))
        shared = p.shift + p.drift * math.exp(-p.fade * apart)
        return shared * self.data.shares_seeds + p.noise * are_one

    def noise(self, i, j):
        """The covariance of two rows' means, from that of the replications on each seed."""
        data, p = self.data, self.p
        if i != j and not data.groups[i] == data.groups[j] != OWN_SEEDS:
            return 0.0
        seeds = min(data.counts[i], data.counts[j])
        total = seeds * self.on_one_seed(data.x[i], data.x[j], i == j)
        jitter = JITTER * (p.additive + p.joint + p.shift * data.shares_seeds + LEVEL)
        extra = np.broadcast_to(self.response.stand_in_variances, len(data))[i] + jitter
        return total / (data.counts[i] * data.counts[j]) + extra * (i == j)

    def predict(self, x):
        cross = self.K(self.data.x, x)
        weights = np.linalg.solve(self.A, cross).T
        mean = self.response.mean + weights @ (self.response.z - self.response.mean)
        return mean, self.K(x, x) - weights @ cross


def finite_differences(function, at, step=1e-5):
    steps = step * np.eye(len(at))
    return np.array([(function(at + h) - function(at - h)) / (2 * step) for h in steps])
