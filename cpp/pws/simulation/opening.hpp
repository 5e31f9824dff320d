#pragma once

#include "pws/simulation/path.hpp"

namespace pws {

// The stock of an item that has long been bought up to one level. Earlier cycles are drawn like
// the first one, so the pipeline is full and packs have left their usual excess: a short run
// starts neither rich nor poor.
class SteadyOpening {
 public:
  void load(const Item& item);

  // On the morning of `day`, which is no later than the first order.
  void draw(int day, std::int64_t level, const Supplier& supplier, Key key, Stock& stock) const;

 private:
  const Item* item_ = nullptr;
  Term daily_;  // All regions' demand, averaged over the first cycle.
};

}  // namespace pws
