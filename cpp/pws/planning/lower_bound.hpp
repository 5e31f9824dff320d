#pragma once

#include "pws/model/catalogue.hpp"
#include "pws/runtime/parallel.hpp"

namespace pws {

// For each item, the sum of min F with no cap and no packs: no policy costs less.
void lower_bound(const Catalogue& catalogue, std::span<double> bounds, const Execution& execution);

}  // namespace pws
