// Which library this is, and what the machine offers: its vector width and its memory bandwidth.
#include "spinor.hpp"

// Raise this, and plan.py's, with every change to a structure, a signature or a layout that Python relies on.
EXPORT int interface_version() { return 5; }

EXPORT int widest_vector_bytes() {
#if defined(__x86_64__)
  __builtin_cpu_init();
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")) return 64;
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return 32;
#endif
  return 16;
}

// The triad of the STREAM benchmark.
EXPORT void triad(double* __restrict a, const double* __restrict b, const double* __restrict c, double scale,
                  int64_t count) {
  for (int64_t i = 0; i < count; ++i) a[i] = b[i] + scale * c[i];
}
