// Heatbath and overrelaxation for the Wilson action, in SU(2) subgroups (Cabibbo and Marinari).
#include "random.hpp"

// Mirrors sweeps.py.
struct Update {
    float* links;        // [mu, t, z, y, x, stored rows], with a border of one site and a vector to spare
    int64_t extents[4];  // of this rank's block, without the border
    int64_t origin[4];
    int64_t shape[4];    // of the whole lattice
    int64_t colours;
    double beta;
    uint32_t key[4];
};

namespace {

using At = Offsets<Floats>;

template <int N> INLINE Group<Floats, N> load(const float* base, const At& at) {
    constexpr int stored = Group<Floats, N>::stored, n = lanes<Floats>;
    Floats flat[stored];
    EACH(piece, (stored + n - 1) / n)
        gather_piece(flat + piece * n, stored - piece * n, base + piece * n, at);
    Group<Floats, N> u;
    u.read(flat, stored);
    u.complete();
    return u;
}

template <int N> class Pass {
    using G = Group<Floats, N>;
    const Update& update;
    const int mu;
    const bool heatbath;
    int64_t strides[5];  // x, y, z, t and the link's direction

    // The sum S of the six staples; the link's weight is exp[beta Re tr(U S) / N].
    INLINE G staples(const At& at) const {
        const float* along = update.links + mu * strides[4];
        G sum{};
        for (int nu = 0; nu < 4; nu++) {
            if (nu == mu) continue;
            const float* side = update.links + nu * strides[4];
            const int64_t m = strides[mu], n = strides[nu];
            sum += load<N>(side + m, at) * load<N>(along + n, at).dagger() * load<N>(side, at).dagger();
            const G below = load<N>(side - n, at).dagger() * load<N>(along - n, at);
            sum += (below * load<N>(side + m - n, at)).dagger();
        }
        return sum;
    }

    static INLINE void rotate(G& u, int i, int j, const Rotation& g) {
        EACH(k, N) {
            const Complex<Floats> upper = u.m[i][k], lower = u.m[j][k];
            u.m[i][k] = (g.a * upper).plus(g.b, lower);
            u.m[j][k] = (g.a.conj() * lower).plus(-g.b.conj(), upper);
        }
    }

    // Never inlined: one copy of the arithmetic rounds all links alike, on any process grid.
    OUTLINE void renew(const At& at, Block counter) const {
        float* along = update.links + mu * strides[4];
        G u = load<N>(along, at), w = u.times(staples(at), N);
        EACH(subgroup, N * (N - 1) / 2) {
            const int i = subgroup == 1 ? 1 : 0, j = subgroup == 0 ? 1 : 2;
            // For g in the subgroup, Re tr(g w) = constant + k Re tr(g v) / 2, with v in SU(2).
            Rotation v{w.m[i][i] + w.m[j][j].conj(), w.m[i][j] + -w.m[j][i].conj()};
            // At k = 0 any v serves.
            v.a.re = select(v.a.norm() + v.b.norm() < 1e-24f, Floats{} + 1e-12f, v.a.re);
            const Floats k = square_root(v.a.norm() + v.b.norm()), inverse = 1 / k;
            v = {v.a * inverse, v.b * inverse};
            counter[2] = Words{} + uint32_t(4 * subgroup + mu);
            const Rotation x =
                heatbath ? draw_rotation(k * float(update.beta / N), counter, update.key) : v.dagger();
            const Rotation g = x * v.dagger();
            rotate(u, i, j, g);
            rotate(w, i, j, g);
        }
        u.reunitarise();
        Floats flat[G::stored];
        u.write(flat, G::stored);
        scatter(flat, G::stored, along, at);
    }

public:
    Pass(const Update& update, int mu, bool heatbath) : update(update), mu(mu), heatbath(heatbath) {
        strides[0] = G::stored;
        for (int nu = 0; nu < 4; nu++) strides[nu + 1] = strides[nu] * (update.extents[nu] + 2);
    }

    void run(int parity) const {
        const int64_t *n = update.extents, *o = update.origin, *shape = update.shape;
        At at;
        Block counter{};
        int lane = 0;
        for (int64_t t = 0; t < n[3]; t++)
            for (int64_t z = 0; z < n[2]; z++)
                for (int64_t y = 0; y < n[1]; y++) {
                    const int64_t row = (y + 1) * strides[1] + (z + 1) * strides[2] + (t + 1) * strides[3];
                    const uint64_t number =
                        o[0] + shape[0] * (o[1] + y + shape[1] * (o[2] + z + shape[2] * (o[3] + t)));
                    for (int64_t x = (parity + y + z + t) % 2; x < n[0]; x += 2) {
                        at[lane] = row + (x + 1) * strides[0];
                        counter[0][lane] = uint32_t(number + x);
                        counter[1][lane] = uint32_t((number + x) >> 32);
                        if (++lane == lanes<Floats>) renew(at, counter), lane = 0;
                    }
                }
        if (lane == 0) return;
        for (; lane < lanes<Floats>; lane++)  // spare lanes repeat the first
            at[lane] = at[0], counter[0][lane] = counter[0][0], counter[1][lane] = counter[1][0];
        renew(at, counter);
    }
};

template <int N> OUTLINE void reunitarise_lanes(double* links, const Offsets<Doubles>& at) {
    Group<Doubles, N> u;
    Doubles flat[2 * N * N];
    gather(flat, 2 * N * N, links, at);
    u.read(flat, u.stored);
    u.reunitarise();
    u.write(flat, 2 * N * N);
    scatter(flat, 2 * N * N, links, at);
}

}  // namespace

// Renews the links of one direction on the sites of one parity; none of them is in another's staples.
EXPORT void renew_links(const Update* update, int64_t mu, int64_t parity, int64_t heatbath) {
    if (update->colours == 2) Pass<2>(*update, mu, heatbath).run(parity);
    else Pass<3>(*update, mu, heatbath).run(parity);
}

// Makes whole matrices of SU(n) from all their rows but the last, in place; n is 2 or 3.
EXPORT void reunitarise_links(double* links, int64_t count, int64_t n) {
    const auto reunitarise = n == 2 ? reunitarise_lanes<2> : reunitarise_lanes<3>;
    for (int64_t first = 0; first < count; first += lanes<Doubles>)
        reunitarise(links, consecutive<Doubles>(first, count, 2 * n * n));
}

// The generator and the distribution on their own, for tests. Replaces a counter by its random words.
EXPORT void random_words(uint32_t* words, const uint32_t* key) {
    Block counter;
    EACH(i, 4) counter[i] = Words{} + words[i];
    const Block bits = threefry(counter, key);
    EACH(i, 4) words[i] = bits[i][0];
}

EXPORT void random_rotations(float* quaternions, int64_t count, double alpha, const uint32_t* key) {
    for (int64_t first = 0; first < count; first += lanes<Floats>) {
        Block counter{};
        for (int lane = 0; lane < lanes<Floats>; lane++) counter[0][lane] = first + lane;
        const Rotation x = draw_rotation(Floats{} + float(alpha), counter, key);
        const Floats flat[4] = {x.a.re, x.a.im, x.b.re, x.b.im};
        scatter(flat, 4, quaternions, consecutive<Floats>(first, count, 4));
    }
}
