// The pair potentials. To cover another, add its form here and list it in plugin.cpp and
// coverage.py.
//
// A form turns the settings of one pair of types into coefficients, and gives the interaction at a
// squared distance r2 = 1 / inverse2 inside the cutoff. What it does not use costs nothing.
// V is a double, or a vector of floats or doubles.
#pragma once

#include "pair_settings.h"
#include "vectors.h"

#include <array>
#include <cmath>

namespace lmpdrive {

template <class V> struct Interaction {
  V force_over_r, energy; // the energy up to a constant, which is taken from LAMMPS
};

struct LennardJones {
  static constexpr const char *STYLE = "lj/cut";

  static std::array<double, 4> coefficients(const Settings &pair) {
    const double sigma = pair.length(1), attraction = 4 * pair.strength() * std::pow(sigma, 6);
    const double repulsion = attraction * std::pow(sigma, 6);
    return {12 * repulsion, 6 * attraction, repulsion, attraction};
  }

  template <class V> static Interaction<V> at(V /*r2*/, V inverse2, const V *c) {
    const V inverse6 = inverse2 * inverse2 * inverse2;
    return {(c[0] * inverse6 - c[1]) * (inverse6 * inverse2), (c[2] * inverse6 - c[3]) * inverse6};
  }
};

// Beyond an inner cutoff the force is the cubic that joins on smoothly there, and is flat and zero
// at the outer one.
struct SmoothLennardJones {
  static constexpr const char *STYLE = "lj/smooth";

  static std::array<double, 14> coefficients(const Settings &pair) {
    const auto c = LennardJones::coefficients(pair);
    const double inner = pair.length(2);
    const double per_width = inner < pair.cutoff ? 1 / (pair.cutoff - inner) : 0;
    const auto [push, energy] = LennardJones::at(0.0, std::pow(inner, -2), c.data());
    const double f0 = push * inner,
                 f1 = 7 * c[1] * std::pow(inner, -8) - 13 * c[0] * std::pow(inner, -14);
    const double f2 = -(3 * f0 * per_width + 2 * f1) * per_width;
    const double f3 = (2 * f0 * per_width + f1) * per_width * per_width;
    return {c[0], c[1], c[2], c[3], inner, f0, f1, f2, f3, energy, f0, f1 / 2, f2 / 3, f3 / 4};
  }

  template <class V> static Interaction<V> at(V r2, V inverse2, const V *c) {
    const auto core = LennardJones::at(r2, inverse2, c);
    const V r = root(r2), t = r - c[4];
    const V force = c[5] + t * (c[6] + t * (c[7] + t * c[8]));
    const V energy = c[9] - t * (c[10] + t * (c[11] + t * (c[12] + t * c[13])));
    return {t < 0 ? core.force_over_r : force * r * inverse2, t < 0 ? core.energy : energy};
  }
};

// k (cutoff - r)^2
struct Harmonic {
  static constexpr const char *STYLE = "harmonic/cut";

  static std::array<double, 2> coefficients(const Settings &pair) {
    return {pair.strength(), pair.cutoff};
  }

  template <class V> static Interaction<V> at(V r2, V /*inverse2*/, const V *c) {
    const V r = root(r2), overlap = c[1] - r;
    return {2 * c[0] * overlap / r, c[0] * overlap * overlap};
  }
};

} // namespace lmpdrive
