#include "pws/planning/correction.hpp"

namespace pws {

double balanced_target_cap(const Item&) { return 0.98; }

std::int64_t level_correction(const Item&, const CycleSummary&) { return 0; }

}  // namespace pws
