// The states of the exact dynamic program.
#pragma once

#include "pws/model/item.hpp"

namespace pws {

// The first throws for terms that the exact models leave out, and the second for too many states in
// a day or in all.
void require_plain(const Item& item);
void require_small(const Item& item, double peak, double states);

// Demand summed over days, at its highest ratio. That is close enough to set a range by.
struct DemandBound {
  DemandBound(Term start = {}) : term(start) {}
  DemandBound(const Item& item, int first_day, int end_day) {
    item.for_each_term(first_day, end_day, [&](Term more) { add(more); });
  }
  void add(Term more) {
    if (more.mean > 0) term = {term.mean + more.mean, std::max(term.vmr, more.vmr)};
  }
  std::int64_t rarely_above(double chance) const;

  Term term;
};

// A state is the system's net stock, each region's position and each purchase on its way. The
// ranges are cut where no good policy goes, or only with a chance below 1e-7.
struct StateRanges {
  // Throws if the item is not the paper's plain case, or has too many states.
  StateRanges(const Item& item, std::int64_t opening_level);

  std::int64_t lowest = 0,
               highest = 0;  // The net stock's range. `highest` also bounds the position.
  std::int64_t largest_purchase = 0;
  std::vector<std::int64_t> fullest;  // By region.
  Term daily;
  double states = 0;  // Summed over the days.
};

}  // namespace pws
