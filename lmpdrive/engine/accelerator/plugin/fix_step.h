// fix ID all nve/drag/remap DAMPING_TIME
//
// Does the work of `fix nve`, of `fix langevin` at zero temperature and of the `remap x` of
// `fix deform`, in LAMMPS's order. Define it after a `fix deform ... xy ... remap none`, which
// still moves and flips the box. A step of LAMMPS is
//
//     kick, drift, forces, drag, kick, remap.
//
// Unless something is written out in between, the last three join the first two of the next step in
// one pass over the particles.
//
// The fix also decides when neighbour lists are rebuilt. LAMMPS would count the flow as motion,
// which grows with the height of the box. Here only the motion relative to the flow counts, and the
// strain across one cutoff.
#pragma once

#include "atom.h"
#include "domain.h"
#include "error.h"
#include "fix.h"
#include "force.h"
#include "modify.h"
#include "neighbor.h"
#include "output.h"
#include "update.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <vector>

namespace lmpdrive {

class FixStep : public LAMMPS_NS::Fix {
public:
  FixStep(LAMMPS_NS::LAMMPS *lammps, int count, char **words) : Fix(lammps, count, words) {
    if (count != 4 || igroup != 0 || atom->rmass_flag)
      error->all(FLERR, "Fix nve/drag/remap takes the group all, a damping time, and type masses");
    damping_time = LAMMPS_NS::utils::numeric(FLERR, words[3], false, lmp);
    time_integrate = force_reneighbor = 1;
    next_reneighbor = -1;
  }

  int setmask() override {
    using namespace LAMMPS_NS::FixConst;
    return INITIAL_INTEGRATE | POST_NEIGHBOR | FINAL_INTEGRATE | END_OF_STEP | POST_RUN;
  }

  void init() override {
    // Any other fix would see the particles in the middle of a step.
    if (modify->nfix != 2 || std::strcmp(modify->fix[0]->style, "deform") != 0 ||
        modify->fix[0]->box_change != BOX_CHANGE_XY)
      error->all(FLERR, "Fix nve/drag/remap needs a fix deform of xy before it, and no other fix");
    kicks.assign(atom->ntypes + 1, 0);
    for (int type = 1; type <= atom->ntypes; type++)
      kicks[type] = 0.5 * update->dt * force->ftm2v / atom->mass[type];
  }

  void setup(int) override {
    add_drag();
    post_neighbor();
    unfinished = false;
    lammps_builds_once = neighbor->build_once;
    neighbor->build_once = 1;
  }

  void post_run() override { neighbor->build_once = lammps_builds_once; }

  void initial_integrate(int) override {
    check_neighbors(update->dt * (domain->dimension == 2 ? advance<2>() : advance<3>()));
  }

  void post_neighbor() override {
    listed.assign(positions(), positions() + 3 * atom->nlocal);
    moved = strain = 0;
  }

  void final_integrate() override { tilt = domain->xy; }

  // By now fix deform has moved the box.
  void end_of_step() override {
    shear = (domain->xy - tilt) / domain->yprd;
    strain += shear;
    unfinished = update->ntimestep != output->next && update->ntimestep != update->laststep;
    if (unfinished) return;
    add_drag();
    for (int i = 0; i < atom->nlocal; i++) {
      for (int d = 0; d < 3; d++) atom->v[i][d] += kicks[atom->type[i]] * atom->f[i][d];
      atom->x[i][0] += shear * (atom->x[i][1] - domain->boxlo[1]);
    }
  }

private:
  double damping_time;
  std::vector<double> kicks;  // for each type, the velocity that half a step of unit force gives
  double tilt = 0, shear = 0; // xy before the box moved, and the strain of that move
  bool unfinished = false;    // whether the last step still lacks its drag, kick and remap

  std::vector<double> listed; // the positions when the lists were built
  double strain = 0;          // of the box since then
  double moved = 0;           // no particle is farther than this from where that strain took it
  int lammps_builds_once = 0;

  double *positions() const { return atom->x ? atom->x[0] : nullptr; }

  void add_drag() {
    for (int i = 0; i < atom->nlocal; i++) {
      const double friction = atom->mass[atom->type[i]] / (damping_time * force->ftm2v);
      for (int d = 0; d < 3; d++) atom->f[i][d] -= friction * atom->v[i][d];
    }
  }

  // Finish the last step if need be, then kick and drift. Returns a bound on the largest speed.
  template <int D> double advance() {
    if (!atom->nlocal) return 0;
    typedef double XY __attribute__((vector_size(16), aligned(8), may_alias));
    double *x = atom->x[0], *v = atom->v[0];
    const double *f = atom->f[0], *kick = kicks.data();
    const int *type = atom->type;
    // The two kicks are equal, as the force and the drag do not change between them.
    const double dt = update->dt, halves = unfinished ? 2 : 1, bottom = domain->boxlo[1];
    const double kept = unfinished ? 1 - dt / damping_time : 1;
    const XY remap = {unfinished ? shear : 0, 0};
    XY fastest = {};
    double fastest_z = 0;
    for (int i = 0, own = atom->nlocal; i < own; i++, x += 3, v += 3, f += 3) {
      const double push = halves * kick[type[i]];
      const XY velocity = *(XY *)v = kept * *(XY *)v + push * *(const XY *)f;
      *(XY *)x += dt * velocity + remap * (x[1] - bottom);
      fastest = fastest > velocity * velocity ? fastest : velocity * velocity;
      if constexpr (D == 3) {
        v[2] = kept * v[2] + push * f[2];
        x[2] += dt * v[2];
        fastest_z = std::max(fastest_z, v[2] * v[2]);
      }
    }
    return std::sqrt(fastest[0] + fastest[1] + fastest_z);
  }

  // Adding up the longest moves is cheap. Only when that sum is too large are positions compared.
  void check_neighbors(double longest_move) {
    const double allowed = (neighbor->skin - std::abs(strain) * neighbor->cutneighmax) / 2;
    moved += longest_move;
    int stale = 0, any = 0;
    if (moved >= allowed) {
      moved = largest_displacement();
      stale = moved >= 0.9 * allowed; // with less to spare they would be compared on every step
    }
    MPI_Allreduce(&stale, &any, 1, MPI_INT, MPI_MAX, world);
    if (!any) return;
    next_reneighbor = update->ntimestep;
    if (neighbor->ago == 0) neighbor->ndanger++; // as LAMMPS reports a skin that lasts no step
  }

  double largest_displacement() const {
    const double *x = positions(), *old = listed.data();
    double largest = 0;
    for (int i = 0; i < atom->nlocal; i++, x += 3, old += 3) {
      const double u = x[0] - old[0] - strain * (old[1] - domain->boxlo[1]);
      const double v = x[1] - old[1], w = x[2] - old[2];
      largest = std::max(largest, u * u + v * v + w * w);
    }
    return std::sqrt(largest);
  }
};

} // namespace lmpdrive
