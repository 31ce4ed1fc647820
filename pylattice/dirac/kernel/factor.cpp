// From site matrices as clover.py packs them to the triangles of site.hpp. All is worked in double precision.
#include <algorithm>
#include <cmath>
#include <vector>

#include "../../gauge/kernel/lanes.hpp"
#include "site.hpp"

// plan.py mirrors this.
struct SiteMatrices {
  const double* packed;  // [site][chirality][2n][2n]: Re on and above the diagonal, Im below
  int64_t colours;
};

namespace {

using V = Simd<double>::Vector;
using C = Complex<V>;
constexpr int LANES = Simd<double>::lanes;

// The lower triangles of one matrix per lane, with spin counting fastest.
class Lower {
  const SiteMatrices source;
  std::vector<V> packed;
  std::vector<C> entries;

 public:
  const int size;

  explicit Lower(const SiteMatrices& source)
      : source(source), packed(4 * source.colours * source.colours), entries(packed.size()), size(2 * source.colours) {}

  C& operator()(int i, int j) { return entries[i * size + j]; }

  // Lanes without a site take the rank's first.
  void load(const int32_t* sites, int chirality) {
    Offsets<V> at;
    for (int lane = 0; lane < LANES; ++lane) at[lane] = (2 * int64_t(std::max(sites[lane], 0)) + chirality) * size * size;
    gather(packed.data(), size * size, source.packed, at);
    const auto number = [&](int row, int column) BODY { return packed[row * size + column]; };
    for (int i = 0; i < size; ++i) {
      const int r = i % 2 * source.colours + i / 2;
      for (int j = 0; j < i; ++j) {
        const int c = j % 2 * source.colours + j / 2;
        (*this)(i, j) = r < c ? C{number(r, c), number(c, r)} : C{number(c, r), -number(r, c)};
      }
      (*this)(i, i) = {number(r, r), V{}};
    }
  }

  void prefetch(const int32_t* sites, int chirality) const {
    for (int lane = 0; lane < LANES; ++lane)
      for (int k = 0; k < size * size; k += 8)
        __builtin_prefetch(source.packed + (2 * int64_t(std::max(sites[lane], 0)) + chirality) * size * size + k);
  }

  // Cholesky's L of the matrix less `floor`, with the reciprocal diagonal. False if that is not positive.
  bool factorise(double floor) {
    Lower& l = *this;
    bool positive = true;
    for (int j = 0; j < size; ++j) {
      V pivot = l(j, j).re - floor, root;
      for (int k = 0; k < j; ++k) pivot -= l(j, k).re * l(j, k).re + l(j, k).im * l(j, k).im;
      for (int lane = 0; lane < LANES; ++lane) root[lane] = std::sqrt(pivot[lane]);
      for (int lane = 0; lane < LANES; ++lane) positive &= pivot[lane] > 0;
      const V reciprocal = l(j, j).re = 1 / root;
      for (int i = j + 1; i < size; ++i) {
        C sum = l(i, j);
        for (int k = 0; k < j; ++k) sum = times_plus(C{-l(j, k).re, l(j, k).im}, l(i, k), sum);
        l(i, j) = times(reciprocal, sum);
      }
    }
    return positive;
  }

  // From what `factorise` leaves to the inverse of L.
  void invert() {
    Lower& l = *this;
    for (int j = 0; j < size; ++j)
      for (int i = j + 1; i < size; ++i) {
        C sum = times(l(j, j).re, l(i, j));
        for (int k = j + 1; k < i; ++k) sum = times_plus(l(i, k), l(k, j), sum);
        l(i, j) = times(-l(i, i).re, sum);
      }
  }
};

template <class T>
void fill(const SiteTerm& term, const SiteMatrices& source, const int32_t* sites, int64_t blocks) {
  constexpr int lanes = Simd<T>::lanes;
  Lower l(source);
  const int spins = term.kramers ? 2 : 1, numbers = triangle_numbers(l.size / spins, spins);
  for (int64_t first = 0; first < blocks * lanes; first += LANES)
    for (int chirality = 0; chirality < 2; ++chirality) {
      if (first + LANES < blocks * lanes) l.prefetch(sites + first + LANES, chirality);
      l.load(sites + first, chirality);
      if (term.inverse) l.factorise(0), l.invert();
      T* out = (T*)term.triangles + (first / lanes * 2 + chirality) * numbers * lanes + first % lanes;
      const auto write = [&](const V v) BODY {
        for (int lane = 0; lane < LANES; ++lane) out[lane] = v[lane];
        out += lanes;
      };
      for (int i = 0; i < l.size; i += spins) write(l(i, i).re);
      for (int i = 0; i < l.size; i += spins)
        for (int j = 0; j < i; ++j) write(l(i, j).re), write(l(i, j).im);
    }
}

// The greater of the two, which is not a number if either is not.
INLINE V greater(V a, V b) { return a > b || a != a ? a : b; }
INLINE V magnitude(V v) { return greater(v, -v); }

double greatest(V v) {
  for (int lane = 1; lane < LANES; ++lane) v = greater(v, V{} + v[lane]);
  return v[0];
}

}  // namespace

// Fills the triangles of `sites`, [block][lane]. For an inverse, the matrices must be positive.
EXPORT void fill_triangles(const SiteTerm* term, const SiteMatrices* source, const int32_t* sites, int64_t blocks) {
  (term->double_precision ? fill<double> : fill<float>)(*term, *source, sites, blocks);
}

// A number below all eigenvalues of these matrices, within 3% of the least, or 0 if that is under 2^-20.
// It is a rung of a fixed ladder, so the order of the sites does not matter. `count` is a multiple of the lanes.
// `largest` gets the largest diagonal entry.
EXPORT double eigenvalue_floor(const SiteMatrices* source, const int32_t* sites, int64_t count, double* largest) {
  Lower l(*source);
  V diagonal = {};
  double floor = 0x1p20;
  for (int64_t first = 0; first < count; first += LANES)
    for (int chirality = 0; chirality < 2; ++chirality) {
      if (first + LANES < count) l.prefetch(sites + first + LANES, chirality);
      l.load(sites + first, chirality);
      for (int i = 0; i < l.size; ++i) diagonal = greater(diagonal, l(i, i).re);
      while (!l.factorise(floor)) {
        if ((floor *= 0.97) < 0x1p-20) return 0;
        l.load(sites + first, chirality);
      }
    }
  *largest = greatest(diagonal);
  return floor;
}

// How far these matrices are from Kramers symmetry, relative to their largest entry.
EXPORT double kramers_error(const SiteMatrices* source, const int32_t* sites, int64_t count) {
  Lower l(*source);
  V worst = {}, largest = V{} + 0x1p-1000;
  const auto compare = [&](V a, V b) BODY {
    worst = greater(worst, magnitude(a - b));
    largest = greater(largest, magnitude(a));
  };
  for (int64_t first = 0; first < count; first += LANES)
    for (int chirality = 0; chirality < 2; ++chirality) {
      l.load(sites + first, chirality);
      for (int i = 0; i < l.size; i += 2) {
        compare(l(i, i).re, l(i + 1, i + 1).re), compare(l(i + 1, i).re, V{}), compare(l(i + 1, i).im, V{});
        for (int j = 0; j < i; j += 2) {
          compare(l(i, j).re, l(i + 1, j + 1).re), compare(l(i, j).im, -l(i + 1, j + 1).im);
          compare(l(i, j + 1).re, -l(i + 1, j).re), compare(l(i, j + 1).im, l(i + 1, j).im);
        }
      }
    }
  return greatest(worst) / greatest(largest);
}
