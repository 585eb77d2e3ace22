// The inner loop: each particle's sums over its pairs, sixteen pairs at a time.
#pragma once

#include "cluster_list.h"
#include "forms.h"

namespace lmpdrive {

enum Wanted { FORCES, AND_ENERGY, AND_VIRIAL };

// The sums are the D components of the force, the energy, and then these components of the virial.
struct Component {
  int a, b, index; // its two axes, and its place among LAMMPS's xx, yy, zz, xy, xz, yz
};
constexpr Component VIRIAL[] = {{0, 0, 0}, {1, 1, 1}, {0, 1, 3}, {2, 2, 2}, {0, 2, 4}, {1, 2, 5}};

constexpr int sum_count(int dimension, Wanted wanted) {
  const int virial = dimension * (dimension + 1) / 2;
  return dimension + (wanted >= AND_ENERGY) + (wanted == AND_VIRIAL) * virial;
}

// The potential between two types.
template <class Form> struct Potential {
  decltype(Form::coefficients(std::declval<Settings>())) coefficients{};
  double cutoff = 0, shift = 0;

  bool operator==(const Potential &other) const {
    return coefficients == other.coefficients && cutoff == other.cutoff && shift == other.shift;
  }
};
template <class Form>
using Potentials = std::array<std::array<Potential<Form>, MAX_TYPES + 1>, MAX_TYPES + 1>;

template <class Form, class Real, int D> class PairSums {
  using V = Vector<Real>;
  static constexpr int COEFFICIENTS = std::tuple_size_v<decltype(Potential<Form>::coefficients)>;

public:
  // Calls take(atom, s, sum) with each sum of each own atom. A pair gives its whole force to both
  // particles, and half of the rest. Ghosts get nothing: their pairs come again where they are own.
  template <Wanted WANTED, class Take>
  void compute(const double *x, const ClusterList<D> &list, const Potentials<Form> &potentials,
               Take take) {
    const Ruler<Real> ruler(list.span);
    if (unit != ruler.unit()) table.clear();
    unit = ruler.unit();
    tabulate(list.pairings.all(), potentials);
    gather(x, list.atoms, ruler, coordinates);
    sum_pairs<WANTED>(list, take);
  }

  void forget_potentials() { table.clear(); }

private:
  // The potential in each lane of one vector of pairs.
  struct Lanes {
    V cutoff2, coefficients[COEFFICIENTS], shift;
  };
  struct Pending {
    V part[CLUSTER_VECTORS<Real>];
  };

  double unit = 1;
  std::vector<std::array<Lanes, PAIR_VECTORS<Real>>> table; // for each pairing
  std::vector<Coordinates<Real, D>> coordinates;
  std::vector<Pending> pending; // all zero between calls

  void tabulate(const std::vector<Pairing> &pairings, const Potentials<Form> &potentials) {
    while (table.size() < pairings.size()) {
      const Pairing &pairing = pairings[table.size()];
      auto &vectors = table.emplace_back(); // a cutoff of zero switches a pair off
      for (int n = 0; n < CLUSTER * CLUSTER; n++) {
        const int a = n / CLUSTER, b = n % CLUSTER, lane = n % LANES<Real>;
        if (!pairing.interacts(a, b)) continue;
        const auto &potential = potentials[pairing.i[a] % EXCLUDED][pairing.j[b] % EXCLUDED];
        Lanes &lanes = vectors[n / LANES<Real>];
        lanes.cutoff2[lane] = static_cast<Real>(std::pow(potential.cutoff / unit, 2));
        lanes.shift[lane] = static_cast<Real>(potential.shift);
        for (int c = 0; c < COEFFICIENTS; c++)
          lanes.coefficients[c][lane] = static_cast<Real>(potential.coefficients[c]);
      }
    }
  }

  template <Wanted WANTED, class Take> void sum_pairs(const ClusterList<D> &list, Take take) {
    constexpr int SUMS = sum_count(D, WANTED);
    // What a cluster receives as j waits in whole vectors until its own turn, so nothing is added
    // across lanes in the inner loop. Few clusters wait at a time: they fit a ring in the cache.
    unsigned ring = 1;
    while (ring <= static_cast<unsigned>(list.farthest)) ring *= 2;
    pending.resize(std::max<std::size_t>(pending.size(), ring * SUMS));

    const auto unit2 = static_cast<Real>(unit * unit), per_unit2 = 1 / unit2;
    const auto *const clusters = coordinates.data();
    const auto *const potentials = table.data();
    const auto *const neighbors = list.neighbors.data();
    const int *const first = list.first_neighbor.data();
    Pending *const waiting = pending.data();
    const double length = unit;

    for (int i = 0, count = list.size(); i < count; i++) {
      const Center<Real, D> center(clusters[i]);
      V as_i[SUMS][PAIR_VECTORS<Real>] = {};
      for (int n = first[i], end = first[i + 1]; n < end; n++) {
        const auto [j, pairing] = neighbors[n];
        const Coordinates<Real, D> other = clusters[j];
        Pending *const slot = waiting + (j & (ring - 1)) * SUMS;
        Pending as_j[SUMS];
        for (int s = 0; s < SUMS; s++) as_j[s] = slot[s];
#pragma GCC unroll 8
        for (int vector = 0; vector < PAIR_VECTORS<Real>; vector++) {
          const Lanes &potential = potentials[pairing][vector];
          V r[D];
          const V r2 = center.from(other, vector, r);
          const auto inside = r2 < potential.cutoff2;
          const Interaction<V> pair = Form::at(r2 * unit2, per_unit2 / r2, potential.coefficients);
          const V push = inside ? pair.force_over_r : 0;
#pragma GCC unroll 10
          for (int s = 0; s < SUMS; s++) {
            const V term = s < D    ? push * r[s]
                           : s == D ? (inside ? pair.energy + potential.shift : 0)
                                    : push * r[VIRIAL[s - D - 1].a] * r[VIRIAL[s - D - 1].b];
            as_i[s][vector] += term;
            as_j[s].part[vector % CLUSTER_VECTORS<Real>] += s < D ? -term : term;
          }
        }
        for (int s = 0; s < SUMS; s++) slot[s] = as_j[s];
      }
      Pending *const slot = waiting + (i & (ring - 1)) * SUMS;
      Real totals[SUMS][CLUSTER];
#pragma GCC unroll 10
      for (int s = 0; s < SUMS; s++) {
        add_up<Real>(as_i[s], slot[s].part, totals[s]);
        slot[s] = {};
      }
      for (int k = 0, own = list.own[i]; k < CLUSTER; k++) {
        if (!(own >> k & 1)) continue;
        const int atom = list.atoms[CLUSTER * i + k];
#pragma GCC unroll 10
        for (int s = 0; s < SUMS; s++)
          take(atom, s, (s < D ? length : s == D ? 0.5 : 0.5 * length * length) * totals[s][k]);
      }
    }
  }
};

} // namespace lmpdrive
