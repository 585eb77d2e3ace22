// The direction of descent of the limited-memory BFGS method (Nocedal, 1980).
#pragma once

#include "vectors.h"

#include <mpi.h>

#include <algorithm>
#include <deque>
#include <vector>

namespace lmpdrive {

// One number for each degree of freedom on this rank.
class Field {
public:
  void reset(std::size_t size) { blocks.assign(size / LANES<double> + 1, Block{}); }
  double *data() { return reinterpret_cast<double *>(blocks.data()); }

  // this = keep * this + factor * other
  void combine(double keep, double factor, const Field &other) {
    for (std::size_t k = 0; k < blocks.size(); k++)
      blocks[k].lanes = keep * blocks[k].lanes + factor * other.blocks[k].lanes;
  }

  double dot(const Field &other, MPI_Comm ranks) const {
    Vector<double> sums{};
    for (std::size_t k = 0; k < blocks.size(); k++) sums += blocks[k].lanes * other.blocks[k].lanes;
    return over_ranks(sum_across<1, LANES<double>>(sums)[0], MPI_SUM, ranks);
  }

  double largest_square(MPI_Comm ranks) const {
    Vector<double> most{};
    for (const auto &[lanes] : blocks) most = most > lanes * lanes ? most : lanes * lanes;
    double largest = 0;
    for (int l = 0; l < LANES<double>; l++) largest = std::max(largest, most[l]);
    return over_ranks(largest, MPI_MAX, ranks);
  }

  static double over_ranks(double value, MPI_Op how, MPI_Comm ranks) {
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, how, ranks);
    return value;
  }

private:
  struct Block {
    Vector<double> lanes;
  };
  std::vector<Block> blocks;
};

class Lbfgs {
public:
  explicit Lbfgs(MPI_Comm ranks) : ranks(ranks) {}

  void forget() { history.clear(); }

  // Learn from a move and the force that it took away. False if the energy curves down along it.
  bool learn(const Field &move, const Field &force_before, const Field &force_after) {
    spare.move = move;
    spare.relief = force_before;
    spare.relief.combine(1, -1, force_after);
    spare.work = move.dot(spare.relief, ranks);
    if (!(spare.work > 0)) return false;
    compliance = spare.work / spare.relief.dot(spare.relief, ranks);
    history.push_front(std::move(spare));
    if (history.size() > MEMORY) {
      spare = std::move(history.back());
      history.pop_back();
    }
    return true;
  }

  // Turn a force into the move that would relieve it, as far as the history shows.
  void to_move(Field &force) const {
    double shares[MEMORY];
    for (std::size_t k = 0; k < history.size(); k++) {
      shares[k] = history[k].move.dot(force, ranks) / history[k].work;
      force.combine(1, -shares[k], history[k].relief);
    }
    force.combine(compliance, 0, force);
    for (std::size_t k = history.size(); k-- > 0;)
      force.combine(1, shares[k] - history[k].relief.dot(force, ranks) / history[k].work,
                    history[k].move);
  }

  double compliance = 0; // the move for a unit of force, where the history says nothing

private:
  static constexpr std::size_t MEMORY = 4;
  struct Lesson {
    Field move, relief;
    double work;
  };

  MPI_Comm ranks;
  std::deque<Lesson> history; // the latest first
  Lesson spare{};
};

} // namespace lmpdrive
