// Halos: spinors are projected before they are sent, which halves the message.
//
// Where lanes lie along the direction, only those on the rank's edge travel. The others make up the
// ghost block at once, and `merge` puts the received ones beside them. Whole vectors are written to
// and read from the packed buffers, so these have one vector to spare at their end.
#include <cstring>

#include "plan.hpp"
#include "spinor.hpp"

namespace {

template <class T, int D, int N>
void pack_face(const Plan& plan, const void* in) {
  using V = typename Simd<T>::Vector;
  using C = Complex<V>;
  const Face face = plan.faces[D];
  const int n = N ? N : plan.colours;
  const auto order = ((const typename Simd<T>::Order*)plan.orders)[D];
  auto edge = order;
  for (int e = 0; e < face.edge_count; ++e) edge[e] = face.edge_lanes[e];
  T* send = (T*)face.send;
  for (int64_t i = 0; i < face.blocks; ++i) {
    C* half = (C*)(face.edge_count ? face.ghost : face.send) + i * 2 * n;
    project<D, N>((const C*)in + int64_t(face.sources[i]) * 4 * n, half, n);
    if (!face.edge_count) continue;
    for (V *v = &half->re, *end = v + 4 * n; v < end; ++v, send += face.edge_count) {
      *v = Simd<T>::permute(*v, order);
      const V packed = Simd<T>::permute(*v, edge);
      std::memcpy(send, &packed, sizeof(V));
    }
  }
}

template <class T, int... D>
void pack_faces(const Plan& plan, const void* in, std::integer_sequence<int, D...>) {
  ((plan.colours == 3 ? pack_face<T, D, 3> : pack_face<T, D, 0>)(plan, in), ...);
}

template <class T>
void merge_faces(const Plan& plan) {
  using V = typename Simd<T>::Vector;
  for (const Face face : plan.faces) {
    if (!face.edge_count) continue;
    typename Simd<T>::Order order;
    for (int lane = 0; lane < Simd<T>::lanes; ++lane) order[lane] = lane;
    for (int e = 0; e < face.edge_count; ++e) order[face.edge_lanes[e]] = Simd<T>::lanes + e;
    const T* received = (const T*)face.receive;
    for (V *v = (V*)face.ghost, *end = v + face.blocks * 4 * plan.colours; v < end; ++v, received += face.edge_count) {
      V packed;
      std::memcpy(&packed, received, sizeof(V));
      *v = Simd<T>::blend(*v, packed, order);
    }
  }
}

}  // namespace

EXPORT void pack(const Plan* plan, const void* in) {
  constexpr auto hops = std::make_integer_sequence<int, 8>();
  plan->double_precision ? pack_faces<double>(*plan, in, hops) : pack_faces<float>(*plan, in, hops);
}

EXPORT void merge(const Plan* plan) { plan->double_precision ? merge_faces<double>(*plan) : merge_faces<float>(*plan); }
