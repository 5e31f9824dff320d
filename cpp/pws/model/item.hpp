// One item with its network's rules worked out.
#pragma once

#include <limits>

#include "pws/demand/term.hpp"
#include "pws/model/timeline.hpp"

namespace pws {

struct Region : RegionTimeline {
  double holding_cost = 0;
  double express_cost = std::numeric_limits<double>::infinity();
  double miss_days = 1;  // How long a short order that its stock just misses would have to wait.
};

// What becomes of an order that cannot be filled when due, nor sent express.
enum class Unmet { kWaits, kShortLost, kLost };

// Cheap to load again for another item: it keeps its memory.
struct Item : Timeline {
  void load(const Catalogue& source, std::int64_t item);

  // The share of days short that an order-up-to level aims at: h0 / (b + h0).
  double usual_shortfall() const { return holding_cost / (backorder_cost + holding_cost); }

  // The chance with which a region's target meets its exposed demand.
  double target_share(const Region& region) const {
    const double worth = regional_worth(region), saved = worth * (backorder_cost + holding_cost);
    if (worth == 1) return std::min(saved / (backorder_cost + region.holding_cost), target_cap);
    if (worth <= 1 - target_cap) return 0;
    const double balance = saved / (saved + region.holding_cost - holding_cost);
    return std::min(balance, 1 - (1 - target_cap) / std::min(worth, 1.0));
  }

  // What a unit of the region's stock saves on a day when it is needed, as a multiple of b + h0.
  double regional_worth(const Region& region) const {
    return only_waits() ? 1 : worth_without_waiting(region);
  }
  double worth_without_waiting(const Region& region) const;

  bool loses_sales() const { return unmet != Unmet::kWaits; }
  bool only_waits() const { return !loses_sales() && !has_express; }

  // What a unit really costs for each day that it is late.
  double late_cost() const { return loses_sales() ? stated_backorder_cost : backorder_cost; }

  // What is bought when the position is `need` below the level. Any need is rounded up: the level
  // has been set lower to allow for that, so that the position ends where the cost is least.
  std::int64_t purchase_quantity(std::int64_t need) const {
    if (need <= 0) return 0;
    const std::int64_t wanted = std::max(need, min_order);
    return case_pack == 1 ? wanted : (wanted + case_pack - 1) / case_pack * case_pack;
  }

  // Of all regions and both classes: on one day, and over days first ... end-1.
  double mean(int day) const { return catalogue->mean(index, day); }
  double mean(int first, int end) const;

  // The part of the day's mean that is this region's and this class's.
  double share(int day, int region, DemandClass kind) const {
    return share_of(kind, catalogue->region_share(index, day, region),
                    catalogue->short_share(index, day, region));
  }
  static double share_of(DemandClass kind, double region_share, double short_share) {
    return region_share * (kind == kShort ? short_share : 1 - short_share);
  }

  const Field& vmr(DemandClass kind) const {
    return kind == kShort ? catalogue->vmr : catalogue->long_vmr;
  }
  double vmr(int day, int region, DemandClass kind) const {
    return std::max(vmr(kind)(index, day, region), 1.0);
  }

  Term demand(int day, int region, DemandClass kind) const {
    return {mean(day) * share(day, region, kind), vmr(day, region, kind)};
  }

  // A: the short demand that the region's stock must cover after the allocation of `day`. This
  // gives its n-th day. The first also has all that would have left on any idle days that follow.
  Term exposed_demand(int day, int region, int n) const {
    if (n == 0 && regions[region].has_idle_days()) return with_idle_days(day, region);
    return demand(forecast_day(regions[region].first_exposed_day(day) + n), region, kShort);
  }

  Term with_idle_days(int day, int region) const;

  // Whether these orders leave the primary on the day that they are placed, after its transfers.
  // Those of a co-located region do, if any other region has a dispatch lag.
  bool ships_after_transfers(int region, DemandClass kind) const {
    return longest_lag > 0 && regions[region].transit_days() == 0 &&
           regions[region].wait_days(kind) == 0;
  }

  const Catalogue* catalogue = nullptr;
  std::int64_t index = 0, primary = 0;
  double holding_cost = 0, backorder_cost = 0, target_cap = 0;
  double leftover_days = 0;  // Of holding, that a level charges to a unit left over by its cycle.
  // The search for a target may stop anywhere past this.
  std::int64_t target_ceiling = std::numeric_limits<std::int64_t>::max();
  std::int64_t case_pack = 1, min_order = 0, transfer_pack = 1;
  std::vector<Region> regions;

  // See model/shortage.hpp. If sales are lost, `backorder_cost` is the one that stands for that.
  Unmet unmet = Unmet::kWaits;
  bool has_express = false, has_fill_rate = false;
  double lost_sale_cost = kNotGiven, stated_backorder_cost = 0;
  // Over the whole forecast, unless only_waits(). The last is the part of demand that can be lost.
  double usual_rate = 0, usual_vmr = 1, lost_share = 0;
};

// Throws if the item's demand has left its limits, as arrays read in place can after their check.
void check_demand(const Item& item);

}  // namespace pws
