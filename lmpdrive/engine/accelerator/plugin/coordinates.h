// The coordinates of a cluster, in the form that each precision computes with.
#pragma once

#include "vectors.h"

#include <cmath>
#include <vector>

namespace lmpdrive {

template <class Real> class Ruler;

// Doubles are used as they are.
template <> class Ruler<double> {
public:
  using Mark = double;
  explicit Ruler(double /*span*/) {}
  double unit() const { return 1; }
  Mark mark(double x) const { return x; }
  static Vector<double> between(Vector<Mark> a, Vector<Mark> b) { return a - b; }
};

// A float cannot hold a coordinate of a large box to the digits that a force needs. So coordinates
// become integers that wrap around, and only their differences become floats. Those are exact to a
// unit of about 1e-8 in a box of any size, as long as the particles are less than `span` apart.
template <> class Ruler<float> {
public:
  using Mark = std::uint32_t;
  explicit Ruler(double span) : per_length(std::ldexp(1.0, 30 - std::ilogb(span))) {}
  double unit() const { return 1 / per_length; }

  Mark mark(double x) const {
    const double shifted =
        x * per_length + 0x1.8p52; // rounds, and leaves the integer in the low bits
    std::uint64_t bits;
    std::memcpy(&bits, &shifted, sizeof bits);
    return static_cast<Mark>(bits);
  }

  static Vector<float> between(Vector<Mark> a, Vector<Mark> b) {
    return __builtin_convertvector((Vector<std::int32_t>)(a - b), Vector<float>);
  }

private:
  double per_length;
};

template <class Real, int D> struct Coordinates {
  typename Ruler<Real>::Mark axis[D][CLUSTER];
};

// Copy LAMMPS's positions, three numbers for each atom, into the clusters that hold these atoms.
template <class Real, int D>
void gather(const double *__restrict x, const std::vector<int> &atoms, const Ruler<Real> ruler,
            std::vector<Coordinates<Real, D>> &clusters) {
  clusters.resize(atoms.size() / CLUSTER);
  const int *atom = atoms.data();
  for (auto &cluster : clusters)
    for (int k = 0; k < CLUSTER; k++) {
      const double *position = x + 3 * *atom++;
      for (int d = 0; d < D; d++) cluster.axis[d][k] = ruler.mark(position[d]);
    }
}

// Holds one cluster in vectors, and gives its distances to others, in the ruler's unit.
template <class Real, int D> class Center {
public:
  explicit Center(const Coordinates<Real, D> &i) {
    for (int vector = 0; vector < PAIR_VECTORS<Real>; vector++)
      for (int d = 0; d < D; d++) marks[vector][d] = of_i(i.axis[d], vector);
  }

  // Sets r = r_i - r_j for one vector of pairs, and returns its square.
  Vector<Real> from(const Coordinates<Real, D> &j, int vector, Vector<Real> (&r)[D]) const {
    for (int d = 0; d < D; d++)
      r[d] = Ruler<Real>::between(marks[vector][d], of_j(j.axis[d], vector));
    Vector<Real> square = r[0] * r[0];
    for (int d = 1; d < D; d++) square += r[d] * r[d];
    return square;
  }

private:
  Vector<typename Ruler<Real>::Mark> marks[PAIR_VECTORS<Real>][D];
};

} // namespace lmpdrive
