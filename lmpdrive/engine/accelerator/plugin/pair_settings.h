// What a deck said about one pair of types, mixed by LAMMPS's rule where it said nothing.
#pragma once

#include "pair.h"

#include <map>
#include <string>
#include <vector>

namespace lmpdrive {

// The arguments of the pair_style line, and those after the two types in each pair_coeff line.
struct PairLines {
  std::vector<std::string> style;
  std::map<std::pair<int, int>, std::vector<std::string>> coefficients;
};

struct Settings {
  LAMMPS_NS::Pair &stock;
  const PairLines &lines;
  int i, j;
  double cutoff;

  // The first argument of pair_coeff is an energy scale, and the second a length.
  double strength() const {
    if (stock.setflag[i][j]) return given(i, j, 0);
    return stock.mix_energy(given(i, i, 0), given(j, j, 0), given(i, i, 1), given(j, j, 1));
  }

  // The n-th argument is a length. Where it is left out, the first of pair_style counts.
  double length(std::size_t n) const {
    if (stock.setflag[i][j]) return given(i, j, n);
    return stock.mix_distance(given(i, i, n), given(j, j, n));
  }

  double given(int a, int b, std::size_t n) const {
    const auto line = lines.coefficients.find({a, b});
    if (line != lines.coefficients.end() && n < line->second.size())
      return std::stod(line->second[n]);
    return lines.style.empty() ? 0 : std::stod(lines.style[0]);
  }
};

} // namespace lmpdrive
