"""The gamma matrices, in a chiral basis (DeGrand and Rossi's)."""

import numpy as np

_UPPER = np.array([[[0, 1j], [1j, 0]], [[0, -1], [1, 0]], [[1j, 0], [0, -1j]], [[1, 0], [0, 1]]])
_ZERO = np.zeros((2, 2))

GAMMA = np.array([np.block([[_ZERO, block], [block.conj().T, _ZERO]]) for block in _UPPER])  # x, y, z, t
GAMMA5 = GAMMA[0] @ GAMMA[1] @ GAMMA[2] @ GAMMA[3]  # diag(1, 1, -1, -1)

# KRAMERS conj(gamma_mu) = gamma_mu KRAMERS, so with real links psi -> KRAMERS conj(psi) commutes with H.
KRAMERS = GAMMA[0] @ GAMMA[2]
