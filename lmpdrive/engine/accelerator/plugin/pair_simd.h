// pair_style <form>/simd: the forces of a stock pair style, from a list of clusters.
//
// A stock instance reads the deck's lines, mixes the coefficients and writes the restart files, so
// all of that is as without the plugin. Dynamics gets single precision. Minimisers get double,
// since they need forces below 1e-4 and a smooth energy.
#pragma once

#include "pair_sums.h"

#include "atom.h"
#include "comm.h"
#include "domain.h"
#include "error.h"
#include "force.h"
#include "neighbor.h"
#include "update.h"

#include <memory>
#include <string>

namespace lmpdrive {

template <class Form> class PairSimd : public LAMMPS_NS::Pair {
public:
  explicit PairSimd(LAMMPS_NS::LAMMPS *lammps) : Pair(lammps) {
    int suffix;
    stock.reset(force->new_pair(Form::STYLE, 0, suffix));
    no_virial_fdotr_compute = 1; // that shortcut needs the forces on ghosts
    writedata = stock->writedata;
    if (comm->me == 0)
      LAMMPS_NS::utils::logmesg(lmp, std::string("Accelerator: ") + Form::STYLE + " on " +
                                         std::to_string(8 * VECTOR_BYTES) + "-bit vectors\n");
  }

  void settings(int count, char **words) override {
    stock->settings(count, words);
    lines = {{words, words + count}, {}};
    follow_stock();
  }
  void coeff(int count, char **words) override {
    stock->coeff(count, words);
    int low[2], high[2];
    for (int k = 0; k < 2; k++)
      LAMMPS_NS::utils::bounds(FLERR, words[k], 1, atom->ntypes, low[k], high[k], error);
    for (int i = low[0]; i <= high[0]; i++)
      for (int j = low[1]; j <= high[1]; j++)
        lines.coefficients[{i, j}] = {words + 2, words + count};
    follow_stock();
  }
  void read_restart(FILE *file) override {
    stock->read_restart(file);
    follow_stock();
  }
  void modify_params(int count, char **words) override {
    stock->modify_params(count, words);
    Pair::modify_params(count, words);
  }
  void write_restart(FILE *file) override { stock->write_restart(file); }
  void write_data(FILE *file) override { stock->write_data(file); }
  void write_data_all(FILE *file) override { stock->write_data_all(file); }
  double single(int i, int j, int a, int b, double r2, double coul, double lj, double &f) override {
    return stock->single(i, j, a, b, r2, coul, lj, f);
  }

  void init_style() override {
    // The stock style must set itself up, but the neighbour list that it asks for is not needed.
    // The wheel has no header for a request, so it is deleted through its base class.
    const int requests = neighbor->nrequest;
    stock->init_style();
    while (neighbor->nrequest > requests)
      delete reinterpret_cast<LAMMPS_NS::Pointers *>(neighbor->requests[--neighbor->nrequest]);

    const bool one_group =
        neighbor->nex_group == 1 && neighbor->ex1_group[0] == neighbor->ex2_group[0];
    if (atom->ntypes > MAX_TYPES || atom->molecular || neighbor->nex_type || neighbor->nex_mol ||
        neighbor->includegroup || (neighbor->nex_group && !one_group))
      error->all(FLERR, "The accelerator does not cover this many types, bonds or exclusions");
  }

  double init_one(int i, int j) override {
    Potential<Form> potential;
    potential.cutoff = stock->init_one(i, j);
    cutsq[i][j] = potential.cutoff * potential.cutoff; // which stock->single may look at
    etail_ij = stock->etail_ij;
    ptail_ij = stock->ptail_ij;
    if (potential.cutoff > 0) {
      potential.coefficients = Form::coefficients({*stock, lines, i, j, potential.cutoff});
      // The stock style gives the zero of the energy. If its settings were understood, that is the
      // same at any distance.
      const auto shift_at = [&](double share) {
        double unused;
        const double r2 = std::pow(share * potential.cutoff, 2);
        const double energy = Form::at(r2, 1 / r2, potential.coefficients.data()).energy;
        return std::pair(stock->single(0, 0, i, j, r2, 1, 1, unused) - energy, std::abs(energy));
      };
      const auto [inside, size] = shift_at(0.3);
      potential.shift = shift_at(0.99).first;
      if (!(std::abs(inside - potential.shift) <= 1e-10 * size))
        error->all(FLERR, "The accelerator misreads these pair lines: add --accelerator off");
    }
    if (!(potential == potentials[i][j])) {
      potentials[i][j] = potentials[j][i] = potential;
      plane.forget_potentials();
      space.forget_potentials();
    }
    return potential.cutoff;
  }

  void compute(int eflag, int vflag) override {
    ev_init(eflag, vflag);
    domain->dimension == 2 ? compute_in(plane) : compute_in(space);
  }

private:
  template <int D> struct Work {
    ClusterList<D> list;
    PairSums<Form, float, D> in_single;
    PairSums<Form, double, D> in_double;

    void forget_potentials() {
      in_single.forget_potentials();
      in_double.forget_potentials();
    }
  };

  std::unique_ptr<Pair> stock;
  PairLines lines;
  Potentials<Form> potentials;
  Work<2> plane;
  Work<3> space;

  void follow_stock() {
    allocated = stock->allocated;
    setflag = stock->setflag;
    cutsq = stock->cutsq;
    // Restart files take their style's name from here, and must open without the plugin.
    if (force->pair == this) force->pair_style[std::strlen(Form::STYLE)] = '\0';
  }

  template <int D> void compute_in(Work<D> &work) {
    const double *x = atom->x ? atom->x[0] : nullptr;
    if (neighbor->ago == 0) {
      const double volume = domain->xprd * domain->yprd * (D == 3 ? domain->zprd : 1);
      const int excluded = neighbor->nex_group ? neighbor->ex1_bit[0] : 0;
      work.list.build({x, atom->type, atom->mask, atom->nlocal, atom->nlocal + atom->nghost,
                       excluded, static_cast<double>(atom->natoms) / volume},
                      cutforce + neighbor->skin);
    }
    const bool minimizing = update->whichflag == 2;
    if (minimizing)
      vflag_either ? tally<AND_VIRIAL>(x, work.list, work.in_double)
                   : tally<AND_ENERGY>(x, work.list, work.in_double);
    else
      evflag ? tally<AND_VIRIAL>(x, work.list, work.in_single)
             : tally<FORCES>(x, work.list, work.in_single);
  }

  template <Wanted WANTED, class Real, int D>
  void tally(const double *x, const ClusterList<D> &list, PairSums<Form, Real, D> &sums) {
    double *const f = atom->f ? atom->f[0] : nullptr;
    double total[sum_count(D, AND_VIRIAL)] = {};
    sums.template compute<WANTED>(x, list, potentials, [&, f](int i, int s, double sum) {
      (s < D ? f[3 * i + s] : total[s]) += sum;
      if (s == D && eflag_atom) eatom[i] += sum;
      if (s > D && vflag_atom) vatom[i][VIRIAL[s - D - 1].index] += sum;
    });
    if (eflag_global) eng_vdwl += total[D];
    if (vflag_global)
      for (int s = D + 1; s < sum_count(D, WANTED); s++)
        virial[VIRIAL[s - D - 1].index] += total[s];
  }
};

} // namespace lmpdrive
