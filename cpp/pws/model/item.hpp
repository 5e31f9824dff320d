// One item with its network's rules worked out: when demand must leave, and when orders go out.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <vector>

#include "pws/demand/term.hpp"
#include "pws/model/catalogue.hpp"

namespace pws {

struct Region {
  bool served = true;
  int transit_days = 0;
  int short_window_days = 0;
  int exposure_days = 0;    // Days of short demand that the region's own stock must cover.
  int short_wait_days = 0;  // Days after it is placed on which a unit must leave the primary.
  int long_wait_days = 0;
  double holding_cost = 0;
};

// Cheap to load again for another item: it keeps its memory.
struct Item {
  void load(const Catalogue& source, std::int64_t item);

  int cycles() const { return static_cast<int>(order_days.size()) - 1; }

  // A cycle covers the days from its order's arrival up to the next one's.
  int arrival_day(int cycle) const { return order_days[cycle] + lead_days; }

  // Targets can be set for days 0 ... target_days()-1: later ones look past the forecast.
  int target_days() const { return std::max(days - longest_exposure, 0); }

  // The service level at which a region's target is set.
  double target_share(const Region& region) const {
    const double balance = (backorder_cost + holding_cost) / (backorder_cost + region.holding_cost);
    return std::min(balance, target_cap);
  }

  // The part of the day's mean that is this region's and this class's.
  double share(int day, int region, bool is_short) const {
    const double short_share = catalogue->short_share(index, day, region);
    return catalogue->region_share(index, day, region) * (is_short ? short_share : 1 - short_share);
  }

  double vmr(int day, int region, bool is_short) const {
    return std::max((is_short ? catalogue->vmr : catalogue->long_vmr)(index, day, region), 1.0);
  }

  Term short_demand(int day, int region) const { return demand(day, region, true); }
  Term long_demand(int day, int region) const { return demand(day, region, false); }

  const Catalogue* catalogue = nullptr;
  std::int64_t index = 0;
  int days = 0;
  int lead_days = 0;
  double lead_days_sd = 0;
  double holding_cost = 0;
  double backorder_cost = 0;
  double target_cap = 0;
  // The search for a target may stop anywhere past this.
  std::int64_t target_ceiling = std::numeric_limits<std::int64_t>::max();
  std::int64_t case_pack = 1, min_order = 0, transfer_pack = 1;
  std::vector<Region> regions;
  int longest_exposure = 0;

  // The order day of each cycle that the forecast reaches, and then that of the next order.
  std::vector<int> order_days;
  int days_needed = 0;  // The forecast that the first cycle needs.

 private:
  Term demand(int day, int region, bool is_short) const {
    return {catalogue->mean(index, day) * share(day, region, is_short), vmr(day, region, is_short)};
  }

  void load_regions();
  void load_order_days();
};

// Throws if the item's demand has left its limits, as arrays read in place can after their check.
void check_demand(const Item& item);

}  // namespace pws
