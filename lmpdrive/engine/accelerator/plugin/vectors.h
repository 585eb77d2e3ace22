// Vectors of the processor's own width, and how the 4 x 4 pairs of two clusters lie in them.
//
// Pair n joins particle n / 4 of one cluster, "i", to particle n % 4 of the other, "j". The sixteen
// pairs fill one vector of floats on AVX-512, two on AVX2 and four on SSE or NEON, and twice as
// many vectors of doubles. This is the only file that knows the width.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstring>
#include <type_traits>
#if defined(__SSE2__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

namespace lmpdrive {

// A wider vector than the processor's would compile too, but to code that is several times slower.
#if defined(__AVX512F__)
constexpr int VECTOR_BYTES = 64;
#elif defined(__AVX2__)
constexpr int VECTOR_BYTES = 32;
#else
constexpr int VECTOR_BYTES = 16;
#endif

constexpr int CLUSTER = 4; // particles

template <class T> struct VectorOf {
  typedef T type __attribute__((vector_size(VECTOR_BYTES)));
};
template <class T> using Vector = typename VectorOf<T>::type;

template <class T> constexpr int LANES = VECTOR_BYTES / sizeof(T);
// The vectors that the pairs of two clusters take, and those that the particles of one take.
template <class T> constexpr int PAIR_VECTORS = CLUSTER * CLUSTER / LANES<T>;
template <class T> constexpr int CLUSTER_VECTORS = LANES<T> < CLUSTER ? CLUSTER / LANES<T> : 1;

// Lane l of the result is lane source(l) of v. The compiler turns this into one instruction.
template <class V, class Source> inline V permute(V v, Source source) {
  constexpr int lanes = sizeof v / sizeof v[0];
#if defined(__clang__)
  V result{};
  for (int l = 0; l < lanes; l++) result[l] = v[source(l)];
  return result;
#else
  decltype(v < v) index{};
  for (int l = 0; l < lanes; l++) index[l] = source(l);
  return __builtin_shuffle(v, index);
#endif
}

// For each pair in the given vector of pairs, the value of its particle j.
template <class T> inline Vector<T> of_j(const T (&values)[CLUSTER], int vector) {
  if constexpr (LANES<T> <= CLUSTER) {
    Vector<T> result;
    std::memcpy(&result, values + vector * LANES<T> % CLUSTER, sizeof result);
    return result;
  } else {
#if defined(__AVX512F__)
    if constexpr (sizeof(T) == 8)
      return (Vector<T>)_mm512_maskz_broadcast_f64x4(0xff, _mm256_loadu_pd(values));
    else
      return (Vector<T>)_mm512_maskz_broadcast_i32x4(0xffff, _mm_loadu_si128((__m128i *)values));
#elif defined(__AVX2__)
    return (Vector<T>)_mm256_broadcastsi128_si256(_mm_loadu_si128((__m128i *)values));
#endif
  }
}

// The same for particle i.
template <class T> inline Vector<T> of_i(const T (&values)[CLUSTER], int vector) {
  const auto particle = [vector](int lane) { return (vector * LANES<T> + lane) / CLUSTER; };
  return permute(of_j(values, particle(0) / LANES<T>),
                 [&](int lane) { return particle(lane) % LANES<T>; });
}

// Every lane gets the sum of the lanes whose numbers differ from its own in the bits FROM to TO.
template <int FROM, int TO, class V> inline V sum_across(V v) {
  if constexpr (FROM > TO || FROM >= sizeof v / sizeof v[0])
    return v;
  else
    return sum_across<2 * FROM, TO>(v + permute(v, [](int lane) { return lane ^ FROM; }));
}

// Each particle's total, from its sums over the pairs in which it was i and those in which it was
// j.
template <class T>
inline void add_up(const Vector<T> (&as_i)[PAIR_VECTORS<T>],
                   const Vector<T> (&as_j)[CLUSTER_VECTORS<T>], T (&totals)[CLUSTER]) {
  constexpr int width = CLUSTER / CLUSTER_VECTORS<T>;
  for (int part = 0; part < CLUSTER_VECTORS<T>; part++) {
    Vector<T> sums = as_j[part];
    for (int vector = 0; vector < PAIR_VECTORS<T>; vector++) {
      Vector<T> same{}; // 1 in the lanes whose particle j has the number of their particle i
      for (int l = 0; l < LANES<T>; l++)
        same[l] = (vector * LANES<T> + l) / CLUSTER == (part * width + l) % CLUSTER;
      sums += same * sum_across<1, CLUSTER / 2>(as_i[vector]);
    }
    sums = sum_across<CLUSTER, CLUSTER * CLUSTER>(sums);
    std::memcpy(totals + part * width, &sums, width * sizeof(T));
  }
}

// Whether any lane of a is below the limit.
inline bool any_below(Vector<float> a, float limit) {
#if defined(__AVX512F__)
  return _mm512_cmp_ps_mask(a, _mm512_set1_ps(limit), _CMP_LT_OQ);
#elif defined(__AVX2__)
  return _mm256_movemask_ps((__m256)(a < limit));
#else
  const auto halves = (Vector<std::int64_t>)(a < limit);
  return halves[0] | halves[1];
#endif
}

inline double root(double v) { return std::sqrt(v); }

#if defined(__AVX512F__)
inline Vector<float> root(Vector<float> v) { return _mm512_maskz_sqrt_ps(0xffff, v); }
inline Vector<double> root(Vector<double> v) { return _mm512_maskz_sqrt_pd(0xff, v); }
#elif defined(__AVX2__)
inline Vector<float> root(Vector<float> v) { return _mm256_sqrt_ps(v); }
inline Vector<double> root(Vector<double> v) { return _mm256_sqrt_pd(v); }
#elif defined(__SSE2__)
inline Vector<float> root(Vector<float> v) { return _mm_sqrt_ps(v); }
inline Vector<double> root(Vector<double> v) { return _mm_sqrt_pd(v); }
#elif defined(__aarch64__)
inline Vector<float> root(Vector<float> v) { return vsqrtq_f32(v); }
inline Vector<double> root(Vector<double> v) { return vsqrtq_f64(v); }
#else
template <class V> inline V root(V v) {
  for (unsigned l = 0; l < sizeof v / sizeof v[0]; l++) v[l] = std::sqrt(v[l]);
  return v;
}
#endif

} // namespace lmpdrive
