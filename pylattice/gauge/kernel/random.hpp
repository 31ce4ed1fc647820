// Counter-based random numbers, and the distribution of the SU(2) heatbath.
// Each lane's result depends on its own counter alone, whatever the other lanes hold.
#pragma once

#include "group.hpp"

typedef uint32_t Words __attribute__((vector_size(VECTOR_BYTES)));
typedef int32_t Mask __attribute__((vector_size(VECTOR_BYTES)));
using Block = std::array<Words, 4>;

// Threefry-4x32 with 20 rounds: J. Salmon, M. Moraes, R. Dror and D. Shaw, SC '11.
inline Block threefry(Block x, const uint32_t* key) {
    constexpr int turns[8][2] = {{10, 26}, {11, 21}, {13, 27}, {23, 5},
                                 {6, 20}, {17, 11}, {25, 10}, {18, 20}};
    const uint32_t keys[5] = {key[0], key[1], key[2], key[3], 0x1BD11BDA ^ key[0] ^ key[1] ^ key[2] ^ key[3]};
    EACH(i, 4) x[i] += keys[i];
    EACH(stage, 5) {
        EACH(round, 4) EACH(pair, 2) {
            Words &a = x[2 * pair], &b = x[(round + pair) % 2 ? 3 : 1];
            const int turn = turns[(4 * stage + round) % 8][pair];
            a += b;
            b = (b << turn | b >> (32 - turn)) ^ a;
        }
        EACH(i, 4) x[i] += keys[(stage + 1 + i) % 5];
        x[3] += uint32_t(stage + 1);
    }
    return x;
}

INLINE Floats select(Mask mask, Floats yes, Floats no) {
    return (Floats)((mask & (Mask)yes) | (~mask & (Mask)no));
}

INLINE bool any(Mask mask) {
    int32_t found = 0;
    for (int lane = 0; lane < lanes<Floats>; lane++) found |= mask[lane];
    return found;
}

// Uniform in (0, 1), never at either end.
INLINE Floats uniform(Words bits) {
    return (__builtin_convertvector((Mask)(bits >> 9), Floats) + 0.5f) * 0x1p-23f;
}

// x = 2^e m with m near 1, and ln m = 2 artanh[(m - 1) / (m + 1)].
INLINE Floats logarithm(Floats x) {
    const Mask e = ((Mask)x - 0x3F3504F3) >> 23;  // the bits of 1 / sqrt 2
    const Floats m = (Floats)((Words)x - ((Words)e << 23)), s = (m - 1) / (m + 1), z = s * s;
    const Floats series = 2 + z * (2.f / 3 + z * (2.f / 5 + z * (2.f / 7 + z * (2.f / 9))));
    return __builtin_convertvector(e, Floats) * 0.69314718f + s * series;
}

// sin(pi u) for |u| <= 1/2, by its Taylor series.
INLINE Floats sine_of_pi_times(Floats u) {
    const Floats x = u * 3.14159265f, z = x * x;
    Floats sum = 1 - z * (1.f / (12 * 13));
    EACH(k, 5) sum = 1 - z * (1.f / ((10 - 2 * k) * (11 - 2 * k))) * sum;
    return x * sum;
}

// A proposal for d = 1 - x0, where x0 is to have the density sqrt(1 - x0²) exp(alpha x0).
// NaN counts as accepted, so that it shows in the field and never loops for ever.
struct Proposal {
    Floats d;
    Mask rejected;
};

// A. Kennedy and B. Pendleton, Phys. Lett. B 156 (1985) 393. Seldom accepted for small alpha.
OUTLINE inline Proposal propose_peaked(const Block& bits, const Floats& alpha) {
    const Floats sine = sine_of_pi_times(uniform(bits[1]) - 0.5f), r = uniform(bits[3]);
    const Floats d = -(logarithm(uniform(bits[0])) + sine * sine * logarithm(uniform(bits[2]))) / alpha;
    return {d, r * r > 1 - 0.5f * d};
}

OUTLINE inline Proposal propose_flat(const Block& bits, const Floats& alpha) {
    const Floats d = 2 * uniform(bits[0]), r = uniform(bits[1]);
    return {d, logarithm(r * r / (d * (2 - d))) > -2 * alpha * d};
}

// The SU(2) matrix with the rows (a, b) and (-b*, a*).
struct Rotation {
    Complex<Floats> a, b;

    INLINE Rotation dagger() const { return {a.conj(), -b}; }
    INLINE Rotation operator*(const Rotation& r) const {
        return {(a * r.a).plus(-b, r.b.conj()), (a * r.b).plus(b, r.a.conj())};
    }
};

// Distributed as exp(alpha Re a) in the Haar measure. The last word of the counter numbers the draws.
OUTLINE inline Rotation draw_rotation(const Floats& alpha, Block counter, const uint32_t* key) {
    const Block axis = threefry(counter, key);
    const Mask flat = alpha < 1;
    Floats d{};
    for (Mask open = ~Mask{}; any(open);) {
        counter[3] += 1;
        const Block bits = threefry(counter, key);
        Proposal proposal = propose_peaked(bits, alpha);
        if (any(flat & open)) {
            const Proposal other = propose_flat(bits, alpha);
            proposal = {select(flat, other.d, proposal.d),
                        (flat & other.rejected) | (~flat & proposal.rejected)};
        }
        d = select(open, proposal.d, d);
        open &= proposal.rejected;
    }
    const Floats radius = square_root(d * (2 - d)), height = 2 * uniform(axis[0]) - 1;
    const Floats across = radius * square_root((1 - height) * (1 + height));
    // A point on a quarter circle, reflected at random into all four.
    const Floats u = 0.5f * uniform(axis[1]);
    const Floats sine = (Floats)((Words)sine_of_pi_times(u) ^ (axis[2] & 0x80000000));
    const Floats cosine = (Floats)((Words)sine_of_pi_times(0.5f - u) ^ (axis[3] & 0x80000000));
    return {{1 - d, radius * height}, {across * cosine, across * sine}};
}
