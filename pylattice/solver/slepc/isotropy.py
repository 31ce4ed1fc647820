"""Keeps copies of converged eigenvectors out of a Krylov basis.

Real scalars make v and iv two eigenvectors, and so does Kramers' symmetry K with v and Kv. One Krylov
sequence holds no such copies in exact arithmetic: with the metric G, any two of its vectors have
Im x† G y = 0 (real scalars) and (Kx)† G y = 0. Rounding breaks this, and the copies then grow as fast
as the originals converge. Restoring it at each step changes a vector only at the size of rounding.

With V deflated, G - G V (V† G V)^-1 V† G takes the place of G. Its inverse is G with V projected out.
"""

import numpy as np

from ..operator import Operator
from ..ranks import from_first_rank
from ..vectors import gram, length, norm, project_out, summed


def _safe_inverse(rows: list[np.ndarray]) -> np.ndarray:
    invertible = bool(rows) and np.linalg.svd(rows, compute_uv=False)[-1] > 1e-6
    return np.linalg.inv(rows) if invertible else np.zeros((0, 0))


class Isotropy:
    """Watches over one basis, whose rows are orthonormal for real or for complex scalars.

    It gives up for good once a correction would exceed `limit`, relative to the vector: the copies
    cost only time, while a large correction would spoil the Arnoldi relation.
    """

    def __init__(
        self, operator: Operator, basis: np.ndarray, locked: np.ndarray, real_scalars: bool, limit: float
    ) -> None:
        self._operator, self._basis, self._real_scalars, self._limit = operator, basis, real_scalars, limit
        self._active = real_scalars or operator.multiplicity == 2
        self._products = np.zeros((2, len(basis), len(basis)), complex)  # V† V and V† K V
        self._known = 0
        self._locked = locked
        self._inverse = np.zeros((0, 0))  # of the metric on what is deflated
        if self._active and len(locked):
            images = (operator.metric(vector) for vector in locked)
            rows = [gram(operator.comm, image[None], locked)[0] for image in images if image is not None]
            self._inverse = from_first_rank(operator.comm, _safe_inverse, rows)
            self._active = len(self._inverse) > 0

    def restore(self, count: int, vector: np.ndarray) -> None:
        """Collective: correct in place the vector that is to follow the first `count` rows."""
        operator, basis = self._operator, self._basis[:count]
        image = operator.metric(vector) if self._active else None
        if image is None:
            return
        whole = norm(operator.comm, vector)
        if len(self._locked):
            shares = self._inverse @ summed(operator.comm, self._locked @ image.conj()).conj()
            image -= operator.metric(shares @ self._locked)
        if operator.multiplicity == 1:
            image *= -1j  # Im x† y is the real inner product of x with -iy
            weights = summed(operator.comm, basis.view(float) @ image.view(float))
            size = length(weights)
            np.matmul(weights, basis.view(float), out=image.view(float))
            image *= 1j
        elif self._real_scalars:
            image, size = self._fourfold(basis, image)
        else:
            weights = summed(operator.comm, basis @ operator.partner(image).conj()).conj()
            image, size = operator.partner(-weights @ basis), length(weights)  # K K = -1
        self._active = bool(size <= self._limit * whole)
        if self._active:
            vector -= operator.metric(image)
            project_out(operator.comm, self._locked, vector)

    def _fourfold(self, basis: np.ndarray, image: np.ndarray) -> tuple[np.ndarray, float]:
        """The image's share in the real span of iV, KV and iKV, which are not orthogonal to each other."""
        operator, count = self._operator, len(basis)
        plain, turned = self._products[:, :count, :count]
        first = self._known if self._known == count - 1 else 0  # a restart has changed all rows
        self._known = count
        for place in range(first, count):
            probes = [basis[place], operator.partner(basis[place])]
            if place == count - 1:
                probes += [image, operator.partner(image)]
            found = gram(operator.comm, np.array(probes), basis[: place + 1]).conj()
            plain[: place + 1, place], plain[place, : place + 1] = found[0], found[0].conj()
            turned[: place + 1, place], turned[place, : place + 1] = found[1], -found[1]
        # The share is i V a + K V (b + i c), with real a, b and c.
        unit = np.eye(count)
        products = np.block(
            [
                [unit, turned.imag, -turned.real],
                [turned.imag.T, unit, -plain.imag],
                [-turned.real.T, plain.imag, unit],
            ]
        )
        overlaps = np.concatenate([found[2].imag, -found[3].real, -found[3].imag])
        products += 1e-12 * np.eye(3 * count)
        a, b, c = from_first_rank(operator.comm, np.linalg.solve, products, overlaps).reshape(3, count)
        parts = np.array([1j * a, b + 1j * c]) @ basis
        share = parts[0] + operator.partner(parts[1])
        return share, norm(operator.comm, share)
