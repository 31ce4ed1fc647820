import numpy as np
from formats import foreign

from pylattice.formats.fingerprint import fingerprint
from pylattice.gauge.field import GaugeField
from pylattice.lattice.geometry import Lattice


def of(links):
    return fingerprint(GaugeField(Lattice(foreign.size(links)), np.ascontiguousarray(links)))


def test_fields_that_differ_in_little_are_told_apart():
    links = foreign.field((2, 4, 2, 6), 2)
    last_bit, one_sign, two_signs = links.copy(), links.copy(), links.copy()
    last_bit.view(np.uint64)[3, 1, 2, 1, 0, 0, 0] ^= np.uint64(1)
    one_sign[0, 0, 0, 0, 0] *= -1
    two_signs[0, 0, 0, 0, :2] *= -1
    moved, turned = np.roll(links, 1, axis=0), links[..., [1, 0, 2, 3], :, :]
    fields = [
        links,
        last_bit,
        one_sign,
        two_signs,
        moved,
        turned,
        links.conj(),
        links.reshape(2, 4, 2, 6, 4, 2, 2),
    ]
    assert len({of(field) for field in fields}) == len(fields)


def test_the_definition_stays_what_stored_results_rely_on():
    def mixed(n):
        n = (n ^ n >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        n = (n ^ n >> 27) * 0x94D049BB133111EB % 2**64
        return n ^ n >> 31

    links = foreign.field((2, 4, 2, 6))
    total = 0
    for site, words in enumerate(links[..., :2, :].copy().view(np.uint64).reshape(96, -1).tolist()):
        weighted = sum((word ^ word >> 32) * (mixed(i + 1) | 1) for i, word in enumerate(words))
        total += mixed((weighted + mixed(site)) % 2**64)
    for extent in (2, 4, 2, 6):
        total = mixed((total + extent) % 2**64)
    assert of(links) == f"{total:016x}"


def test_the_sign_of_zero_does_not_count():
    unit = np.broadcast_to(np.eye(2, dtype=complex), (2, 2, 2, 2, 4, 2, 2))
    assert of(unit) == of(unit.conj())
