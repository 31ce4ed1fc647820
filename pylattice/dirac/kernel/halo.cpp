// Halos: spinors are projected before they are sent, which halves the message.
//
// Where lanes lie along the direction, only those on the rank's edge travel. The others make up the
// ghost block at once, and `merge_faces` puts the received ones beside them. Whole vectors are written to
// and read from the packed buffers, so these have one vector to spare at their end.
#include "halo.hpp"

#include <sched.h>

#include <cstring>

#include "spinor.hpp"

namespace {

template <class T, int D, int N>
void pack_face(const Plan& plan, const void* in) {
  using V = typename Simd<T>::Vector;
  using C = Complex<V>;
  const Face face = plan.faces[D];
  if (!face.blocks) return;
  const int n = N ? N : plan.colours;
  const auto order = ((const typename Simd<T>::Order*)plan.orders)[D];
  auto edge = order;
  for (int e = 0; e < face.edge_count; ++e) edge[e] = face.edge_lanes[e];
  T* send = (T*)face.send;
  for (int64_t i = 0; i < face.blocks; ++i) {
    C* half = (C*)face.outgoing() + i * 2 * n;
    if (in) project<D, N>((const C*)in + int64_t(face.sources[i]) * 4 * n, half, n);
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
  for (int hop = 0; hop < 8; ++hop) {
    const Face face = plan.faces[hop];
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

// Spins for some microseconds, then offers the core to others: there may be more ranks than cores.
bool reaches(const int64_t* counter, int64_t count) {
  constexpr int SPINS = 4000, YIELDS = 16;
  for (int look = 0; look < SPINS + YIELDS; ++look) {
    if (__atomic_load_n(counter, __ATOMIC_ACQUIRE) >= count) return true;
    if (look >= SPINS) sched_yield();
  }
  return false;
}

}  // namespace

void send_halos(Plan& plan, const void* in) {
  constexpr auto hops = std::make_integer_sequence<int, 8>();
  __atomic_thread_fence(__ATOMIC_ACQ_REL);  // leave to overwrite the last halos may have come by message
  plan.double_precision ? pack_faces<double>(plan, in, hops) : pack_faces<float>(plan, in, hops);
  ++plan.exchanges;
  for (const Face& face : plan.faces)
    if (face.posted) __atomic_store_n(face.posted, plan.exchanges, __ATOMIC_RELEASE);
}

bool receive_halos(const Plan& plan) {
  for (const Face& face : plan.faces)
    if (face.arrived && !reaches(face.arrived, plan.exchanges)) return false;
  __atomic_thread_fence(__ATOMIC_ACQUIRE);
  plan.double_precision ? merge_faces<double>(plan) : merge_faces<float>(plan);
  return true;
}
