// The pair potentials. To cover another, add its form here and list it in plugin.cpp.
//
// A form turns the settings of one pair of types into coefficients, and gives the interaction at a
// squared distance r2 = 1 / inverse2 inside the cutoff. What it does not use costs nothing.
// V is a double, or a vector of floats or doubles.
#pragma once

#include "pair.h"

#include <array>
#include <cmath>

namespace lmpdrive {

// What the deck said about one pair of types, as LAMMPS's own pair style understood it.
struct Settings {
  LAMMPS_NS::Pair &stock;
  int i, j;
  double cutoff;

  double operator[](const char *name) const {
    int dimension;
    return static_cast<double **>(stock.extract(name, dimension))[i][j];
  }
};

template <class V> struct Interaction {
  V force_over_r, energy; // the energy up to a constant, which is taken from LAMMPS
};

struct LennardJones {
  static constexpr const char *STYLE = "lj/cut";

  static std::array<double, 4> coefficients(const Settings &pair) {
    const double attraction = 4 * pair["epsilon"] * std::pow(pair["sigma"], 6);
    const double repulsion = attraction * std::pow(pair["sigma"], 6);
    return {12 * repulsion, 6 * attraction, repulsion, attraction};
  }

  template <class V> static Interaction<V> at(V /*r2*/, V inverse2, const V *c) {
    const V inverse6 = inverse2 * inverse2 * inverse2;
    return {(c[0] * inverse6 - c[1]) * (inverse6 * inverse2), (c[2] * inverse6 - c[3]) * inverse6};
  }
};

} // namespace lmpdrive
