// The entry point, which tells LAMMPS of the styles in this plugin.

#include "fix_descend.h"
#include "fix_step.h"
#include "pair_simd.h"

#include <string>

namespace {

using LAMMPS_NS::LAMMPS;

// LAMMPS's lammpsplugin_t. The wheel does not ship the header that declares it.
struct Style {
  const char *lammps_version, *category, *name, *description, *author;
  void *creator, *library;
};

template <class Form> void *create_pair(LAMMPS *lammps) {
  return static_cast<LAMMPS_NS::Pair *>(new lmpdrive::PairSimd<Form>(lammps));
}

template <class Kind> void *create_fix(LAMMPS *lammps, int count, char **words) {
  return static_cast<LAMMPS_NS::Fix *>(new Kind(lammps, count, words));
}

struct Registry {
  LAMMPS *lammps;
  void *library;
  void (*announce)(Style *, void *);

  void add(const char *category, const char *name, void *creator) const {
    Style style{lammps->version, category, name, name, "lmpdrive", creator, library};
    announce(&style, lammps);
  }

  template <class Form> void add_pair() const {
    static const std::string name = std::string(Form::STYLE) + "/simd";
    add("pair", name.c_str(), reinterpret_cast<void *>(create_pair<Form>));
  }
};

} // namespace

extern "C" [[gnu::visibility("default")]] void lammpsplugin_init(void *lammps, void *library,
                                                                 void *announce) {
  const Registry registry{static_cast<LAMMPS *>(lammps), library,
                          reinterpret_cast<void (*)(Style *, void *)>(announce)};
  registry.add_pair<lmpdrive::LennardJones>();
  registry.add_pair<lmpdrive::SmoothLennardJones>();
  registry.add_pair<lmpdrive::Harmonic>();
  registry.add("fix", "nve/drag/remap", reinterpret_cast<void *>(create_fix<lmpdrive::FixStep>));
  registry.add("fix", "descend", reinterpret_cast<void *>(create_fix<lmpdrive::FixDescend>));
}
