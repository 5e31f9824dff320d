#pragma once

#include "pws/model/catalogue.hpp"
#include "pws/runtime/parallel.hpp"

namespace pws {

// For each item, a cost that no policy can beat: the sum of min F with no cap and no packs, and of
// what stranded stock must add. That takes less time than `runs` simulated runs.
void lower_bound(const Catalogue& catalogue, double runs, std::span<double> bounds,
                 const Execution& execution);

}  // namespace pws
