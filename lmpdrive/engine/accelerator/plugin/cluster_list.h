// A neighbour list of clusters of four particles, after Pall and Hess (2013).
//
// Space is cut into rows along x, as high (and in 3D as deep) as a cluster should be long, and each
// row is cut into clusters. Ghost atoms join the clusters like any other, so periodic images, the
// tilt of the box and MPI ranks all remain LAMMPS's business.
#pragma once

#include "coordinates.h"
#include "pairings.h"

#include <algorithm>
#include <limits>
#include <numeric>

namespace lmpdrive {

// LAMMPS's atoms on this rank: first its own, and then the ghosts.
struct Atoms {
  const double *x; // three numbers for each
  const int *type, *mask;
  int own, all;
  int excluded_bit; // of the group whose members do not feel each other, or 0
  double density;   // in the whole box
};

template <int D> class ClusterList {
public:
  struct Neighbor {
    int cluster, pairing;
  };

  std::vector<int> atoms;        // four for each cluster; a short one repeats its first
  std::vector<std::uint8_t> own; // for each cluster, a bit for each atom that is no ghost or repeat
  std::vector<Neighbor> neighbors; // each pair once, under its earlier cluster
  std::vector<int> first_neighbor; // for each cluster, and one past the last
  int farthest = 0;                // the most that a neighbour's number is above its cluster's
  double span = 1;                 // no two particles of listed clusters are this far apart
  Pairings pairings;

  int size() const { return static_cast<int>(extents.size()); }

  // List all pairs of clusters that have two particles within `reach`, one of them an own atom.
  void build(const Atoms &system, double reach) {
    // Rows are at most 2 reaches high and clusters as long, so listed particles are within 5
    // reaches along each axis. That leaves one for the motion until the next build.
    span = 6 * reach;
    lay_out_rows(system, 2 * reach);
    sort_into_rows(system);
    cut_rows(system, 2 * reach);
    find_neighbors(system, reach);
  }

private:
  static constexpr int BINS_PER_SIDE = 8; // sorting along x is by bins, which is exact enough

  struct Extent {
    double left, right;
    int makeup;
    bool excluded_only;
  };

  double corner[3] = {}, side = 1;
  int bins = 0, rows[2] = {1, 1}; // along x, y and z
  std::vector<int> bin_of, bin_ends, sorted, first_cluster;
  std::vector<Extent> extents;
  std::vector<Coordinates<float, D>> coordinates;

  void lay_out_rows(const Atoms &system, double longest) {
    double far[3] = {}, volume = 1;
    for (int d = 0; d < D; d++) corner[d] = far[d] = system.all ? system.x[d] : 0;
    for (int atom = 0; atom < system.all; atom++)
      for (int d = 0; d < D; d++) {
        corner[d] = std::min(corner[d], system.x[3 * atom + d]);
        far[d] = std::max(far[d], system.x[3 * atom + d]);
      }
    for (int d = 0; d < D; d++) volume *= far[d] - corner[d] + longest / 4;
    // The second is the larger where the atoms fill only a part of the box.
    const double density = std::max(system.density, system.all / volume);
    side = std::min(std::pow(CLUSTER / density, 1.0 / D), longest);
    bins = static_cast<int>((far[0] - corner[0]) / side * BINS_PER_SIDE) + 1;
    for (int d = 1; d < D; d++) rows[d - 1] = static_cast<int>((far[d] - corner[d]) / side) + 1;
  }

  void sort_into_rows(const Atoms &system) {
    bin_of.resize(system.all);
    bin_ends.assign(static_cast<std::size_t>(bins) * rows[0] * rows[1] + 1, 0);
    const double per_side = 1 / side;
    for (int atom = 0; atom < system.all; atom++) {
      const auto cell = [&](int d, int per, int count) {
        const double place = (system.x[3 * atom + d] - corner[d]) * per_side * per;
        return std::clamp(static_cast<int>(place), 0, count - 1);
      };
      const int row = cell(1, 1, rows[0]) + (D == 3 ? rows[0] * cell(2, 1, rows[1]) : 0);
      bin_of[atom] = row * bins + cell(0, BINS_PER_SIDE, bins);
      bin_ends[bin_of[atom] + 1]++;
    }
    std::partial_sum(bin_ends.begin(), bin_ends.end(), bin_ends.begin());
    sorted.resize(system.all);
    for (int atom = 0; atom < system.all; atom++) sorted[bin_ends[bin_of[atom]]++] = atom;
  }

  void cut_rows(const Atoms &system, double longest) {
    atoms.clear();
    extents.clear();
    own.clear();
    first_cluster.assign(1, 0);
    const auto x = [&](int n) { return system.x[3 * sorted[n]]; };
    for (int row = 0, next = 0; row < rows[0] * rows[1]; row++) {
      const int end = bin_ends[(row + 1) * bins - 1];
      while (next < end) {
        int count = std::min(CLUSTER, end - next);
        // A cluster must not stretch across a cavity.
        while (x(next + count - 1) - x(next) > longest - 2 * side / BINS_PER_SIDE) count--;
        add_cluster(system, &sorted[next], count);
        next += count;
      }
      first_cluster.push_back(size());
    }
  }

  void add_cluster(const Atoms &system, const int *members, int count) {
    Extent extent{system.x[3 * members[0]], system.x[3 * members[0]], 0, true};
    std::int64_t keys[CLUSTER]; // the kind in the high half, and the atom in the low one
    for (int k = 0; k < CLUSTER; k++) {
      const int atom = members[k < count ? k : 0];
      const bool excluded = system.mask[atom] & system.excluded_bit;
      const std::int64_t kind = k < count ? system.type[atom] + excluded * EXCLUDED : 0;
      keys[k] = kind << 32 | atom;
      extent.left = std::min(extent.left, system.x[3 * atom]);
      extent.right = std::max(extent.right, system.x[3 * atom]);
      extent.excluded_only &= excluded;
    }
    Kinds kinds;
    int own_bits = 0;
    const int first = static_cast<int>(atoms.size());
    atoms.resize(first + CLUSTER);
    for (int k = 0; k < CLUSTER; k++) {
      int rank = 0; // a sort without branches, which would be mispredicted
      for (int other = 0; other < CLUSTER; other++) rank += keys[other] < keys[k] + (other < k);
      const int atom = atoms[first + rank] = static_cast<int>(keys[k] & 0xffffffff);
      kinds[rank] = static_cast<int>(keys[k] >> 32);
      own_bits |= (k < count && atom < system.own) << rank;
    }
    own.push_back(static_cast<std::uint8_t>(own_bits));
    extent.makeup = pairings.makeup(kinds);
    extents.push_back(extent);
  }

  // The clusters of a nearby row that are still to the right of the cluster at hand.
  struct Stretch {
    int first, end;
  };

  // This row, and those after it that come within reach.
  std::vector<Stretch> nearby_rows(int row, double reach) const {
    const int y = row % rows[0], z = row / rows[0], most = static_cast<int>(reach / side) + 1;
    std::vector<Stretch> nearby;
    for (int c = z; c <= std::min(z + most, rows[1] - 1); c++)
      for (int b = c > z ? std::max(y - most, 0) : y; b <= std::min(y + most, rows[0] - 1); b++)
        if (side * std::hypot(std::max(std::abs(b - y) - 1, 0), std::max(c - z - 1, 0)) < reach)
          nearby.push_back({first_cluster[c * rows[0] + b], first_cluster[c * rows[0] + b + 1]});
    return nearby;
  }

  void find_neighbors(const Atoms &system, double reach) {
    const Ruler<float> ruler(span);
    gather(system.x, atoms, ruler, coordinates);
    const auto limit = static_cast<float>(std::pow(reach / ruler.unit(), 2) * (1 + 1e-6));
    const double slack = reach + side / BINS_PER_SIDE;
    neighbors.clear();
    first_neighbor.assign(1, 0);
    farthest = 0;
    std::vector<int> found(size() + 1);
    for (int row = 0; row < rows[0] * rows[1]; row++) {
      std::vector<Stretch> nearby = nearby_rows(row, reach);
      for (int i = first_cluster[row]; i < first_cluster[row + 1]; i++) {
        const Extent &here = extents[i];
        const Center<float, D> center(coordinates[i]);
        int count = 0;
        nearby[0].first = i;
        for (auto &[first, end] : nearby) {
          while (first < end && extents[first].right < here.left - slack) first++;
          for (int j = first; j < end && extents[j].left < here.right + slack; j++) {
            bool near = false;
            Vector<float> r[D];
            for (int vector = 0; vector < PAIR_VECTORS<float>; vector++)
              near |= any_below(center.from(coordinates[j], vector, r), limit);
            found[count] = j;
            count +=
                near & ((own[i] | own[j]) != 0) & !(here.excluded_only & extents[j].excluded_only);
          }
        }
        for (int n = 0; n < count; n++) {
          const int j = found[n];
          neighbors.push_back({j, pairings.number(here.makeup, extents[j].makeup, j == i)});
          farthest = std::max(farthest, j - i);
        }
        first_neighbor.push_back(static_cast<int>(neighbors.size()));
      }
    }
  }
};

} // namespace lmpdrive
