// fix ID GROUP descend LONGEST_MOVE
//
// Gives every `minimize` a head start. While that command sets up, the atoms of the group go down
// the pair energy by L-BFGS, which takes a third of the force evaluations of conjugate gradients
// and does no work for atoms that are held. LAMMPS's own minimiser then confirms the result, or
// finishes the job. No coordinate changes by more than LONGEST_MOVE at a time, so no minimum is
// leapt over.
#pragma once

#include "lbfgs.h"

#include "atom.h"
#include "comm.h"
#include "domain.h"
#include "error.h"
#include "fix.h"
#include "force.h"
#include "neighbor.h"
#include "pair.h"
#include "update.h"

#include <cmath>

namespace lmpdrive {

class FixDescend : public LAMMPS_NS::Fix {
public:
  FixDescend(LAMMPS_NS::LAMMPS *lammps, int count, char **words) : Fix(lammps, count, words) {
    if (count != 4) error->all(FLERR, "Fix descend takes the longest move");
    longest_asked = LAMMPS_NS::utils::numeric(FLERR, words[3], false, lmp);
  }

  int setmask() override { return LAMMPS_NS::FixConst::MIN_PRE_EXCHANGE; }

  void setup_pre_exchange() override {
    if (update->nsteps == 0) return;
    allowed = neighbor->skin / 2 / std::sqrt(domain->dimension);
    const double longest_move = std::min(longest_asked, allowed / 2);
    Lbfgs method(world);
    relist();
    double energy = evaluate(forces);
    for (int n = 0; n < update->nsteps; n++) {
      // With a margin, since LAMMPS's minimiser takes one step before it looks at the force.
      const double largest = std::sqrt(forces.largest_square(world));
      if (!(largest > update->ftol / 2)) return;
      if (n == 0) method.compliance = longest_move / largest / 1000; // only to feel the curvature
      move = forces;
      method.to_move(move);
      double length = std::sqrt(move.largest_square(world));
      if (length > longest_move) move.combine(longest_move / length, 0, move);
      length = std::min(length, longest_move);

      if (stale_after(length)) { // atoms may change places, and the history does not follow them
        relist();
        method.forget();
        energy = evaluate(forces);
        continue;
      }
      if (!go_downhill(energy)) return;
      if (!method.learn(move, forces, new_forces)) {
        // An instability: follow it with growing moves.
        method.compliance *= length < longest_move ? 2 : 1;
      }
      std::swap(forces, new_forces);
    }
  }

private:
  double longest_asked;
  std::vector<int> free_axes; // the places in LAMMPS's arrays of the group's coordinates
  Field forces, new_forces, move;
  Field travel;       // since the lists were built
  double reach = 0;   // no coordinate has changed by more since then
  double allowed = 0; // the reach at which the lists go stale

  // What LAMMPS does before it builds neighbour lists.
  void relist() {
    if (domain->triclinic) domain->x2lamda(atom->nlocal);
    domain->pbc();
    domain->reset_box();
    comm->setup();
    if (neighbor->style) neighbor->setup_bins();
    comm->exchange();
    comm->borders();
    if (domain->triclinic) domain->lamda2x(atom->nlocal + atom->nghost);
    neighbor->build(1);
    free_axes.clear();
    for (int i = 0; i < atom->nlocal; i++)
      for (int d = 0; d < domain->dimension && atom->mask[i] & groupbit; d++)
        free_axes.push_back(3 * i + d);
    for (Field *field : {&forces, &new_forces, &travel}) field->reset(free_axes.size());
    reach = 0;
  }

  // Whether a move of this length could bring unlisted pairs within the cutoff.
  bool stale_after(double length) {
    if (reach + length > allowed) reach = std::sqrt(travel.largest_square(world));
    reach += length;
    return reach > allowed;
  }

  double evaluate(Field &result) {
    if (atom->f) std::fill_n(atom->f[0], 3 * (atom->nlocal + atom->nghost), 0.0);
    force->pair->compute(LAMMPS_NS::ENERGY_GLOBAL, 0);
    neighbor->ago = 1; // the lists are no longer new
    comm->reverse_comm();
    double *out = result.data();
    for (int axis : free_axes) *out++ = atom->f[0][axis];
    return Field::over_ranks(force->pair->eng_vdwl, MPI_SUM, world);
  }

  void displace(double share) {
    const double *by = move.data();
    for (int axis : free_axes) atom->x[0][axis] += share * *by++;
    travel.combine(1, share, move);
    comm->forward_comm();
  }

  // Make the move, or as much of it as lowers the energy. False if none does.
  bool go_downhill(double &energy) {
    const double rounding = 1e-13 * std::abs(energy);
    displace(1);
    for (int tries = 0; tries < 10; tries++) {
      const double reached = evaluate(new_forces);
      if (reached <= energy + rounding) {
        energy = reached;
        return true;
      }
      displace(-0.75);
      move.combine(0.25, 0, move);
    }
    displace(-1);
    return false;
  }
};

} // namespace lmpdrive
