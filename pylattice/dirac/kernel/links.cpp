// From links ordered by site to the kernel's copy.
#include "plan.hpp"
#include "spinor.hpp"

// The links of one direction. plan.py mirrors this.
struct LinkSource {
  const double* local;  // [site][mu][row][column], at this direction's first link
  const double* face;   // [site - volume][row][column], from the rank behind
  int64_t volume, real;
  double factor[2];
};

namespace {

// The s of a real 6x6 link [[P, Q], s [-Q, P]], or 0 if it has another form. Its transpose has the same s.
int lower_sign(const double* u) {
  for (const int s : {1, -1}) {
    bool fits = true;
    for (const double* row = u; row < u + 18; row += 6)
      for (int c = 0; c < 3; ++c) fits &= row[18 + c] == -s * row[3 + c] && row[21 + c] == s * row[c];
    if (fits) return s;
  }
  return 0;
}

template <class T, int N>
void gather(const Plan& plan, int hop, const LinkSource& source, const int32_t* sites, int64_t blocks) {
  constexpr int lanes = Simd<T>::lanes;
  const int n = N ? N : plan.colours, rows = plan.two_rows ? 2 : plan.half_rows ? 3 : n;
  const int given = source.real ? 1 : 2, stored = plan.real_links ? 1 : 2;  // real numbers per entry
  const int down = (hop % 2 ? 1 : n) * given, across = (hop % 2 ? n : 1) * given;
  const double sign = hop % 2 ? -1 : 1;
  const Complex<double> factor = {source.factor[0], source.factor[1]};
  const auto link = [&](int64_t site) BODY {
    return site < source.volume ? source.local + site * 4 * n * n * given
                                : source.face + (site - source.volume) * n * n * given;
  };
  for (int64_t k = 0; k < blocks * lanes; ++k) {
    if (k + lanes < blocks * lanes && sites[k + lanes] >= 0)
      for (int i = 0; i < n * n * given + 7; i += 8) __builtin_prefetch(link(sites[k + lanes]) + i);
    if (sites[k] < 0) continue;
    const double* __restrict u = link(sites[k]);
    T* __restrict out = (T*)plan.links + (k / lanes * 8 + hop) * (rows * n * stored + plan.half_rows) * lanes + k % lanes;
    for (int row = 0; row < rows; ++row)
      repeat<N>(n, [&](int column) BODY {
        const double* entry = u + row * down + column * across;
        const auto product = times(factor, Complex<double>{entry[0], given == 2 ? entry[1] : 0});
        out[0] = product.re;
        if (stored == 2) out[lanes] = sign * product.im;
        out += stored * lanes;
      });
    if (plan.half_rows) out[0] = lower_sign(u);
  }
}

double distance2(double a, double b) { return (a - b) * (a - b); }
double distance2(Complex<double> a, Complex<double> b) { return distance2(a.re, b.re) + distance2(a.im, b.im); }

template <class Link>
bool third_rows_follow(const Link* u, int64_t count, double tolerance) {
  bool all = true;
  for (; count > 0 && all; --count, u += 9)
    repeat<3>(3, [&](int c) BODY {
      const int j = (c + 1) % 3, k = (c + 2) % 3;
      all &= distance2(u[6 + c], cofactor(u[j], u[3 + k], u[k], u[3 + j])) <= tolerance * tolerance;
      all &= distance2(u[3 * c + 2], cofactor(u[3 * j], u[3 * k + 1], u[3 * k], u[3 * j + 1])) <= tolerance * tolerance;
    });
  return all;
}

}  // namespace

// Fills in one hop's links, times the factor and daggered if it is backward. They start at `sites`, [block][lane].
EXPORT void gather_links(const Plan* plan, int64_t hop, const LinkSource* source, const int32_t* sites, int64_t blocks) {
  const auto any = plan->double_precision ? gather<double, 0> : gather<float, 0>;
  const auto three = plan->double_precision ? gather<double, 3> : gather<float, 3>;
  (plan->colours == 3 ? three : any)(*plan, hop, *source, sites, blocks);
}

// Whether the third rows of 3x3 links and of their daggers are, in every entry, what the first two imply.
EXPORT int64_t two_rows_suffice(const void* links, int64_t count, int64_t real, double tolerance) {
  return real ? third_rows_follow((const double*)links, count, tolerance)
              : third_rows_follow((const Complex<double>*)links, count, tolerance);
}

// Whether all of these real 6x6 links follow from their upper rows and a sign.
EXPORT int64_t half_rows_suffice(const double* links, int64_t count) {
  for (; count > 0 && lower_sign(links); --count) links += 36;
  return count == 0;
}
