// PPL is under the GPL. Only these benchmarks link it.
#pragma once

// Its templates derive from std::iterator.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
#include <ppl.hh>
#pragma GCC diagnostic pop

namespace ppl = Parma_Polyhedra_Library;
