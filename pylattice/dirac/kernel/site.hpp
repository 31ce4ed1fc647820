// The term that stays on a site: a Hermitian matrix per chirality, or the inverse of one.
//
// Either is held as a lower triangle T: first its real diagonal, then the other entries row by row.
// Rows and columns count spin fastest, then colour. With Kramers symmetry the two spins of a colour
// go together, and the entries are quaternions [[a, b], [-b*, a*]], of which a and b are stored.
#pragma once
#include "spinor.hpp"

// plan.py mirrors this.
struct SiteTerm {
  int64_t double_precision, colours, kramers;
  int64_t inverse;  // 0: T is the lower half of a Hermitian matrix S. 1: the matrix is T†T.
  void* triangles;  // [block][chirality]
};

// The real numbers in a triangle of this size, whose entries act on `spins` spins.
constexpr int triangle_numbers(int size, int spins) { return size + size * (size - 1) * spins; }

// Ends the work on a block: out = a (hopped + S same) + b add, or a T†T hopped + b add. `hopped` is used up.
template <class T, class C = Complex<typename Simd<T>::Vector>>
using Finish = void (*)(const SiteTerm& term, int64_t block, C* hopped, const C* same, const C* add, C* out, T a, T b);

template <class T>
Finish<T> finish_for(const SiteTerm& term);
