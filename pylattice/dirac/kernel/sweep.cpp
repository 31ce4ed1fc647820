// Both hops of the even-odd operator in one sweep over the odd blocks, for SU(3) links held as two rows.
//
// A block pulls from its eight even neighbours, applies its inverse site term, and pushes the result back
// along the same links into the neighbours' sums. An even block is finished when its sum has all its terms.
// So each link is stored and read once, and no odd field exists.
#include <algorithm>

#include "halo.hpp"
#include "site.hpp"

// plan.py mirrors this, and layout.py explains the tables.
struct Sweep {
  Plan *odd, *even;  // the even plan needs no links
  const int32_t *targets, *slots, *complete;
  void* sums;  // [slot]; all zero before and after a sweep
};

namespace {

struct Call {
  const void *in, *add;
  void* out;  // may be `add`, but not `in`
  double a, b;
  const SiteTerm *odd_inverse, *even_inverse;  // both or neither
};

// Sizes in vectors. A spinor is indexed [spin][colour][real, imaginary].
constexpr int N = 3, ROW = 2 * N, LINK = 2 * ROW, HALF = 2 * ROW, SPINOR = 4 * ROW;
constexpr int TRIANGLES = 2 * triangle_numbers(2 * N, 1);

// The loop must fit the processor's cache of decoded instructions, about 16 KiB. So forward and backward
// hops share their code, and these keep the compiler from unrolling it or from moving loads far ahead.
#define OUTLINE __attribute__((noinline))
#define ROLLED _Pragma("GCC unroll 1")
INLINE void barrier() { asm volatile("" ::: "memory"); }
template <class X>
INLINE X opaque(X x) {
  asm("" : "+r"(x));
  return x;
}

template <class T>
class Sweeper {
  using V = typename Simd<T>::Vector;
  using C = Complex<V>;
  using Order = typename Simd<T>::Order;

  const Sweep sweep;
  const Plan plan;
  const Call call;
  const V signs[2] = {V{} + 1, V{} - 1};  // forward, backward

  // The odd block in hand. `moved` stands in for a neighbour and `leaving` for a sum, with the lower spins zero.
  const V* links;
  const int32_t *entries, *targets;
  V third_rows[8 * ROW], hopped[8 * HALF], odd[SPINOR], phased[SPINOR], moved[SPINOR] = {}, leaving[SPINOR] = {};

  // What to prefetch for later blocks. Every part of the work takes a share, as bursts would stall.
  struct {
    const V *links, *triangles[2], *spinors[4];
  } ahead;
  static constexpr int SHARE = 4;  // vectors of links and of triangles, for each hop

  // Number i of a projected spinor is psi[i] plus or minus psi[lower(i)].
  static INLINE constexpr int power(int mu, int i) { return (turn(2 * mu, i / ROW) + 3 * (i % 2)) % 4; }
  static INLINE constexpr int lower(int mu, int i) {
    return partner(2 * mu, i / ROW) * ROW + i % ROW / 2 * 2 + power(mu, i) % 2;
  }
  static INLINE V signed_plus(int mu, int i, V sign, V x, V sum) {
    return power(mu, i) == 0 || power(mu, i) == 3 ? sum + sign * x : sum - sign * x;
  }
  static INLINE V projected(const V* psi, int mu, V sign, int i) {
    return signed_plus(mu, i, sign, psi[lower(mu, i)], psi[i]);
  }

  // Adds all four spins of a projected spinor.
  static INLINE void accumulate(const V* half, int mu, V sign, V* sum) {
    repeat<HALF>(HALF, [&](int i) BODY {
      sum[i] += half[i];
      sum[lower(mu, i)] = signed_plus(mu, i, sign, half[i], sum[lower(mu, i)]);
    });
  }

  // Hop d's link times the projection of psi, or its dagger to PUSH. All twelve sums grow side by side.
  template <int MU, bool PUSH>
  INLINE void multiply(int64_t d, const V* psi, V sign, V* product) const {
    const V *u = opaque(links + d * LINK), *third = opaque(third_rows + d * ROW);
    const V* next_links = opaque(ahead.links + (8 + 8 * PUSH + d) * SHARE);
    const V* triangles = opaque(ahead.triangles[PUSH] + d * SHARE);
    const V* spinor = opaque(ahead.spinors[2 * PUSH + MU / 2] + (d - MU / 2 * 4) * (SPINOR / 4));
    psi = opaque(psi);
    repeat<ROW>(ROW, [&](int step) BODY {
      const int c = step / 2, second = step % 2, part = second ^ PUSH;
      prefetch<SHARE * sizeof(V), TO_L1>(next_links, (step + 2) % ROW, ROW);
      prefetch<SHARE * sizeof(V), TO_L1>(triangles, (step + 1) % ROW, ROW);
      prefetch<SPINOR / 4 * sizeof(V), TO_L1>(spinor, step, ROW);
      V h[2];
      repeat<2>(2, [&](int s) BODY { h[s] = in_register(projected(psi, MU, sign, s * ROW + 2 * c + part)); });
      repeat<ROW>(ROW, [&](int k) BODY {
        const int r = k / 2, imaginary = k % 2, row = PUSH ? c : r, column = PUSH ? r : c;
        const V x = in_register((row < 2 ? u + row * ROW : third)[2 * column + imaginary]);
        repeat<2>(2, [&](int s) BODY {
          V& sum = product[s * ROW + 2 * r + (part ^ imaginary)];
          sum = in_register(step == 0 ? x * h[s] : second && imaginary ? sum - x * h[s] : sum + x * h[s]);
        });
      });
      barrier();
    });
  }

  OUTLINE void rebuild_third_rows() {
    C* third = (C*)third_rows;
    ROLLED for (int d = 0; d < 8; ++d) {
      prefetch<SHARE * sizeof(V), TO_L1>(ahead.links + d * SHARE, 0, 1);
      const V* link = links + d * LINK;
      C u[2 * N];
      repeat<2 * N>(2 * N, [&](int i) BODY { u[i] = {in_register(link[2 * i]), in_register(link[2 * i + 1])}; });
      repeat<N>(N, [&](int c) BODY {
        const int j = (c + 1) % 3, k = (c + 2) % 3;
        third[d * N + c] = cofactor(u[j], u[3 + k], u[k], u[3 + j]);
      });
    }
    if (const C* factors = (const C*)plan.third_rows)
      ROLLED for (int i = 0; i < 8 * N; ++i) third[i] = times(factors[i / N], third[i]);
  }

  // The neighbour where it lies in other lanes, on another rank or beyond the time boundary.
  template <int MU>
  OUTLINE const V* beyond_cell(int64_t d, V sign) {
    const int32_t entry = entries[d];
    const int64_t index = entry >> FLAG_BITS;
    if (entry & GHOST) {
      const V* ghost = (const V*)plan.ghosts + index * HALF;
      repeat<HALF>(HALF, [&](int i) BODY { moved[i] = in_register(ghost[i]); });
    } else {
      const V* psi = (const V*)call.in + index * SPINOR;
      const Order order = ((const Order*)plan.orders)[d];
      repeat<HALF>(HALF, [&](int i) BODY { moved[i] = Simd<T>::permute(projected(psi, MU, sign, i), order); });
    }
    if (MU == 3 && entry & PHASE) ROLLED for (int i = 0; i < HALF; ++i) moved[i] *= ((const V*)plan.phases)[d % 2];
    return moved;
  }

  template <int MU>
  OUTLINE void pull() {
    int64_t d = 2 * MU;
    do {
      const V sign = signs[d - 2 * MU];
      const V* psi = (const V*)call.in + int64_t(entries[d] >> FLAG_BITS) * SPINOR;
      if (entries[d] & (GHOST | PERMUTE | PHASE)) psi = beyond_cell<MU>(d, sign);
      V product[HALF], *to = hopped + d * HALF;
      multiply<MU, false>(d, psi, sign, product);
      repeat<HALF>(HALF, [&](int i) BODY { to[i] = in_register(product[i]); });
    } while ((d = opaque(d + 1)) < opaque(2 * MU + 2));
  }

  INLINE void sum_hops() {
    ROLLED for (int64_t c = 0; c < N; c = opaque(c + 1)) {
      const C nothing = {-V{}, -V{}}, *terms = opaque((C*)hopped + c);  // adding -0 is exact, so it is dropped
      C sum[4] = {nothing, nothing, nothing, nothing};
      reconstruct<0>(terms, 2 * N, sum[0], sum[3], sum[2]);
      reconstruct<1>(terms + N, 2 * N, sum[1], sum[2], sum[3]);
      repeat<4>(4, [&](int s) BODY { ((C*)odd)[s * N + c] = sum[s]; });
    }
  }

  OUTLINE const V* with_phase(int64_t d) {
    const V phase = ((const V*)plan.phases)[d % 2];
    repeat<SPINOR>(SPINOR, [&](int i) BODY { phased[i] = phase * odd[i]; });
    return phased;
  }

  OUTLINE void leave(int64_t d) {
    V* half = (V*)sweep.even->faces[d ^ 1].outgoing() + int64_t(targets[d]) * HALF;
    const V zero = in_register(V{});
    repeat<HALF>(HALF, [&](int i) BODY { half[i] = in_register(leaving[i]), leaving[i] = zero; });
  }

  // For the neighbour along hop d, this is hop d ^ 1.
  template <int MU>
  OUTLINE void push() {
    int64_t d = 2 * MU;
    do {
      const int32_t entry = entries[d];
      const V* psi = MU == 3 && entry & PHASE ? with_phase(d) : odd;
      const V sign = signs[2 * MU + 1 - d];
      V product[HALF], *to = opaque(entry & GHOST ? leaving : (V*)sweep.sums + int64_t(targets[d]) * SPINOR);
      multiply<MU, true>(d, psi, in_register(sign), product);
      if (entry & PERMUTE) {
        const Order& order = ((const Order*)plan.orders)[d ^ 1];
        repeat<HALF>(HALF, [&](int i) BODY { product[i] = Simd<T>::permute(product[i], order); });
      }
      accumulate(product, MU, in_register(sign), to);
      if (__builtin_expect(entry & GHOST, 0)) leave(d);
    } while ((d = opaque(d + 1)) < opaque(2 * MU + 2));
  }

  static INLINE const V* triangles(const SiteTerm* term, int64_t block) {
    return (const V*)term->triangles + block * TRIANGLES;
  }

  // spinor = T†T spinor. Taken column by column, each product can replace its vector in the registers.
  static OUTLINE void invert(const V* diagonal, V* spinor, const V* next) {
    constexpr int SIZE = 2 * N, REST = (TRIANGLES - 8 * SHARE) / 2;
    next += 8 * SHARE;
    ROLLED for (C *psi = (C*)spinor, *end = opaque(psi + 2 * SIZE); psi < end; psi += SIZE) {
      C x[SIZE];
      repeat<SIZE>(SIZE, [&](int i) BODY { x[i] = psi[i % 2 * N + i / 2]; });
      repeat<2 * SIZE>(2 * SIZE, [&](int step) BODY {
        const bool adjoint = step >= SIZE;
        const int j = adjoint ? step - SIZE : SIZE - 1 - step;
        prefetch<REST * sizeof(V), TO_L1>(next, step, 2 * SIZE);
        repeat<2 * SIZE>(2 * SIZE, [&](int k) BODY {
          const int i = k % SIZE, imaginary = k / SIZE;
          if (adjoint ? i >= j : i <= j) return;
          const V t = in_register(diagonal[SIZE + (adjoint ? j * (j - 1) + 2 * i : i * (i - 1) + 2 * j) + imaginary]);
          const C z = !imaginary ? x[j] : adjoint ? C{x[j].im, -x[j].re} : C{-x[j].im, x[j].re};
          x[i] = {in_register(x[i].re + t * z.re), in_register(x[i].im + t * z.im)};
        });
        x[j] = times(diagonal[j], x[j]);
        if (step == SIZE - 1) barrier();
      });
      repeat<SIZE>(SIZE, [&](int i) BODY { psi[i % 2 * N + i / 2] = x[i]; });
      diagonal += TRIANGLES / 2, next += REST;
    }
  }

  INLINE V* sum_of(int64_t even) const { return (V*)sweep.sums + int64_t(sweep.slots[even]) * SPINOR; }

  OUTLINE void finish(int64_t even) {
    V *sum = sum_of(even), *out = (V*)call.out + even * SPINOR;
    if (call.even_inverse) invert(triangles(call.even_inverse, even), sum, ahead.triangles[1]);
    const V a = V{} + T(call.a), b = V{} + T(call.b), zero = in_register(V{});
    if (const V* add = call.add ? (const V*)call.add + even * SPINOR : nullptr)
      repeat<SPINOR>(SPINOR, [&](int i) BODY { out[i] = a * sum[i] + b * add[i], sum[i] = zero; });
    else repeat<SPINOR>(SPINOR, [&](int i) BODY { out[i] = a * sum[i], sum[i] = zero; });
  }

  void odd_blocks(int64_t first, int64_t last) {
    int64_t coming = 0;  // even blocks are finished in bunches, but prefetched at a steady pace
    for (int64_t block = first; block < last; ++block) {
      const int64_t next = std::min(block + 1, last - 1), done = sweep.complete[block];
      coming = std::clamp(coming + 1, done + 1, done + 24);
      links = (const V*)plan.links + block * 8 * LINK;
      entries = plan.neighbours + block * 8, targets = sweep.targets + block * 8;
      for (const int32_t* table : {entries, targets, plan.cold + 2 * block, sweep.complete + block, sweep.slots + done})
        __builtin_prefetch(table + 32);
      ahead.links = links + 8 * LINK;
      ahead.triangles[0] = call.odd_inverse ? triangles(call.odd_inverse, next) : links;
      ahead.triangles[1] = call.even_inverse ? triangles(call.even_inverse, coming) : links;
      ahead.spinors[0] = (const V*)call.in + int64_t(plan.cold[2 * next + 1]) * SPINOR;
      ahead.spinors[1] = (const V*)call.out + coming * SPINOR;
      ahead.spinors[2] = (const V*)call.in + int64_t(plan.cold[2 * next]) * SPINOR;
      ahead.spinors[3] = sum_of(sweep.complete[next] < plan.blocks ? sweep.complete[next] : 0);

      rebuild_third_rows();
      pull<0>(), pull<1>(), pull<2>(), pull<3>();
      sum_hops();
      if (call.odd_inverse) invert(triangles(call.odd_inverse, block), odd, ahead.triangles[0]);
      push<0>(), push<1>(), push<2>(), push<3>();
      for (int64_t even = done; even < sweep.complete[block + 1]; ++even) finish(even);
    }
  }

  // The even blocks whose last terms were pushed by other ranks.
  void outer_even_blocks() {
    const Plan& even = *sweep.even;
    for (int64_t block = even.outer[0]; block < even.outer[1]; ++block) {
      const int64_t next = std::min(block + 2, even.outer[1] - 1);
      prefetch<SPINOR * sizeof(V), TO_L1>(sum_of(next), 0, 1);
      repeat<4>(4, [&](int mu) BODY {
        ROLLED for (int back = 0; back < 2; ++back) {
          const int32_t entry = even.neighbours[block * 8 + 2 * mu + back];
          const int64_t index = entry >> FLAG_BITS;
          if (entry & GHOST) accumulate((const V*)even.ghosts + index * HALF, mu, signs[back], sum_of(block));
        }
      });
      prefetch<SPINOR * sizeof(V), TO_L1>((const V*)call.out + next * SPINOR, 0, 1);
      if (call.even_inverse) {
        ahead.triangles[1] = triangles(call.even_inverse, next);
        prefetch<8 * SHARE * sizeof(V), TO_L1>(ahead.triangles[1], 0, 1);
      }
      finish(block);
    }
  }

 public:
  Sweeper(const Sweep& sweep, const Call& call) : sweep(sweep), plan(*sweep.odd), call(call) {}

  int64_t stages(int64_t stage, int64_t end) {
    for (; stage < end; ++stage) {
      if (stage == 0) send_halos(*sweep.odd, call.in);
      if (stage == 1) odd_blocks(0, plan.outer[0]);
      if (stage == 2) {
        if (!receive_halos(*sweep.odd)) break;
        odd_blocks(plan.outer[0], plan.outer[1]);
        send_halos(*sweep.even, nullptr);
      }
      if (stage == 3) odd_blocks(plan.outer[1], plan.blocks);
      if (stage == 4) {
        if (!receive_halos(*sweep.even)) break;
        outer_even_blocks();
      }
    }
    return stage;
  }
};

}  // namespace

// out = a E hop(O hop(in)) + b add, with the inverse site terms E and O if any. halo.hpp explains the stages.
EXPORT int64_t sweep(int64_t stage, int64_t end, const Sweep* sweep, const void* in, const void* add, void* out,
                     double a, double b, const SiteTerm* odd_inverse, const SiteTerm* even_inverse) {
  const Call call = {in, add, out, a, b, odd_inverse, even_inverse};
  return sweep->odd->double_precision ? Sweeper<double>(*sweep, call).stages(stage, end)
                                      : Sweeper<float>(*sweep, call).stages(stage, end);
}
