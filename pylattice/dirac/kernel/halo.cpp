// Halos: spinors are projected before they are sent, which halves the message.
#include "plan.hpp"
#include "spinor.hpp"

namespace {

// Where lanes lie along the direction, only those on the rank's edge travel. The others make up
// the ghost block at once, and `merge` puts the received ones beside them.
template <class T, int D>
void pack_face(const Plan& plan, const void* in) {
  using V = typename Simd<T>::Vector;
  using C = Complex<V>;
  const Face& face = plan.faces[D];
  const int n = plan.colours;
  const auto order = ((const typename Simd<T>::Order*)plan.orders)[D];
  T* send = (T*)face.send;
  for (int64_t i = 0; i < face.blocks; ++i) {
    C* half = (C*)(face.edge_count ? face.ghost : face.send) + i * 2 * n;
    project<D, 0>((const C*)in + int64_t(face.sources[i]) * 4 * n, half, n);
    if (!face.edge_count) continue;
    for (V *v = &half->re, *end = v + 4 * n; v < end; ++v) {
      *v = Simd<T>::permute(*v, order);
      for (int e = 0; e < face.edge_count; ++e) *send++ = (*v)[face.edge_lanes[e]];
    }
  }
}

template <class T, int... D>
void pack_faces(const Plan& plan, const void* in, std::integer_sequence<int, D...>) {
  (pack_face<T, D>(plan, in), ...);
}

template <class T>
void merge_faces(const Plan& plan) {
  for (const Face& face : plan.faces) {
    if (!face.edge_count) continue;
    const T* received = (const T*)face.receive;
    T* ghost = (T*)face.ghost;
    for (int64_t i = 0; i < face.blocks * 4 * plan.colours; ++i, ghost += Simd<T>::lanes)
      for (int e = 0; e < face.edge_count; ++e) ghost[face.edge_lanes[e]] = *received++;
  }
}

}  // namespace

EXPORT void pack(const Plan* plan, const void* in) {
  constexpr auto hops = std::make_integer_sequence<int, 8>();
  plan->double_precision ? pack_faces<double>(*plan, in, hops) : pack_faces<float>(*plan, in, hops);
}

EXPORT void merge(const Plan* plan) { plan->double_precision ? merge_faces<double>(*plan) : merge_faces<float>(*plan); }
