"""Bounds that hold at every t >= 1. Each is taken over whole cells, never at sample points."""

import math

import numpy as np

_TERMS = 8  # of the resolvent's Taylor series
_RADIUS = 0.5  # a cell's length, as a share of the distance over which that series provably converges
_MOST_CELLS = 300


def distance_to_half_line(theta: np.ndarray | complex) -> np.ndarray:
    return np.hypot(np.minimum(np.real(theta) - 1, 0), np.imag(theta))


def _log_product(zeros: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Lower bounds on the sum of log |t - zero| over cells: the better of two.

    One takes each factor at its least. In the other the factors' slopes partly cancel, and
    |log(1 + x) - x| <= -log(1 - |x|) - |x| bounds the rest.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        by_factor = np.log(np.abs(zeros - np.clip(zeros.real, low[:, None], high[:, None]))).sum(axis=1)
        offsets = (low + high)[:, None] / 2 - zeros
        x = (high - low)[:, None] / 2 / offsets
        rest = -np.log1p(-np.abs(x)) - np.abs(x)
        return np.fmax(by_factor, (np.log(np.abs(offsets)) - rest).sum(axis=1) - np.abs(x.sum(axis=1)))


def log_minimum(zeros: np.ndarray) -> float:
    """A lower bound on log |q(t)|, for the q with these zeros and q(1) = 1. Loose cells are halved."""
    if not np.isfinite(zeros).all() or (distance_to_half_line(zeros) == 0).any():
        return -math.inf
    end = float(zeros.real.max(initial=1))  # from here on, every factor grows
    if end == 1:
        return 0.0
    edges = 1 + (end - 1) * np.append(0, np.geomspace(1e-4, 1, 48))
    low, high = edges[:-1], edges[1:]
    least = reached = math.inf
    for halvings in range(25):
        middle = (low + high) / 2
        reached = min(reached, _log_product(zeros, middle, middle).min())
        bounds = _log_product(zeros, low, high)
        loose = (bounds < reached - 0.02) & (halvings < 24) & (len(low) < 2000)
        least = min(least, bounds[~loose].min(initial=math.inf))
        if not loose.any():
            break
        low, high = np.append(low[loose], middle[loose]), np.append(middle[loose], high[loose])
    return least - float(np.log(np.abs(1 - zeros)).sum())


def largest_solution(matrix: np.ndarray) -> tuple[float, float]:
    """A bound on |(t - matrix)^-1 e_1|, and the largest Frobenius norm of that inverse at the cells' ends.

    Both are infinite where the matrix comes too close to having an eigenvalue on the half-line. With X the
    inverse at t, that at t + d is (1 - (d X)^8)^-1 (1 - d X + ... - (d X)^7) X.
    """
    size = float(np.linalg.norm(matrix))
    t, solution, resolvent = 1.0, 0.0, 0.0
    for _ in range(_MOST_CELLS if math.isfinite(size) else 0):
        if t > size and 1 / (t - size) <= solution:  # which bounds it from here on
            return solution, resolvent
        try:
            inverse = np.linalg.inv(t * np.eye(len(matrix)) - matrix)
        except np.linalg.LinAlgError:
            break
        norm = float(np.linalg.norm(inverse))
        if not norm * (t + size) < 1e12:  # the inverse has too few digits
            break
        power = max(float(np.linalg.norm(np.linalg.matrix_power(inverse / norm, _TERMS))), 1e-14)
        step = _RADIUS / (norm * power ** (1 / _TERMS))
        term, total = inverse[:, 0], 0.0
        for _ in range(_TERMS):
            total += float(np.linalg.norm(term))
            term = step * (inverse @ term)
        solution, resolvent = max(solution, 1.01 * total / (1 - _RADIUS**_TERMS)), max(resolvent, norm)
        t += step
    return math.inf, math.inf
