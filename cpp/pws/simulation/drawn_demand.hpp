// Customers' orders, drawn from an item's forecast.
#pragma once

#include "pws/demand/sampling/sampler.hpp"
#include "pws/model/item.hpp"

namespace pws {

class DrawnDemand {
 public:
  // For a path on which the primary decides on days first_day ... end_day-1.
  void load(const Item& item, int first_day, int end_day);

  // A value for each day from first_day on, valid until `scratch` next changes.
  std::span<const std::int64_t> draw(const RunKeys& keys, int region, DemandClass kind,
                                     std::vector<std::int64_t>& scratch) const {
    const int row = 2 * region + kind;
    return samplers_[row].draw(keys.demand[row], scratch);
  }

 private:
  std::vector<Sampler> samplers_;  // By region and class.
  std::vector<double> totals_, means_, vmrs_;
};

}  // namespace pws
