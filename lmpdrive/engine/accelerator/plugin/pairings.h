// Which kinds of particles meet in a pair of clusters.
//
// Looking up a coefficient for each lane would cost as much as the force. But the particles of a
// cluster are sorted by kind, so there are few different clusters (five, for two types), and the
// coefficients of each pairing of them can lie ready as whole vectors.
#pragma once

#include "vectors.h"

#include <array>
#include <vector>

namespace lmpdrive {

constexpr int MAX_TYPES = 7;

// A kind is an atom type, plus EXCLUDED in the group whose members do not feel each other.
// Kind 0 fills up a cluster that has too few particles.
constexpr int EXCLUDED = MAX_TYPES + 1, KINDS = 2 * EXCLUDED;
using Kinds = std::array<int, CLUSTER>;

struct Pairing {
  Kinds i, j;
  bool same_cluster;

  bool interacts(int a, int b) const {
    return i[a] && j[b] && !(i[a] & j[b] & EXCLUDED) && (!same_cluster || a < b);
  }
};

// Numbers the makeups of clusters, and their pairings, in the order in which they turn up.
class Pairings {
public:
  int makeup(const Kinds &kinds) {
    int key = 0;
    for (int kind : kinds) key = key * KINDS + kind;
    short &number = makeup_numbers[key];
    if (number < 0) {
      number = static_cast<short>(makeups.size());
      makeups.push_back(kinds);
      numbers.emplace_back();
    }
    return number;
  }

  int number(int makeup_i, int makeup_j, bool same_cluster) {
    std::vector<int> &row = numbers[makeup_i];
    const std::size_t column = same_cluster ? 0 : makeup_j + 1;
    if (column >= row.size()) row.resize(makeups.size() + 1, -1);
    if (row[column] < 0) {
      row[column] = static_cast<int>(pairings.size());
      pairings.push_back({makeups[makeup_i], makeups[makeup_j], same_cluster});
    }
    return row[column];
  }

  const std::vector<Pairing> &all() const { return pairings; }

private:
  std::vector<short> makeup_numbers = std::vector<short>(KINDS * KINDS * KINDS * KINDS, -1);
  std::vector<Kinds> makeups;
  std::vector<std::vector<int>> numbers;
  std::vector<Pairing> pairings;
};

} // namespace lmpdrive
