// One item with its network's rules worked out.
//
// The core uses the paper's notation, which docs/model.md defines in full:
//   h0, b  the costs of holding a unit at the primary, and of a unit being late, for a day;
//   short, long  the classes of demand with a fast and with a slow promise;
//   A  a region's short demand over its exposure: the days before a transfer can serve it;
//   X  the demand that must have left the primary since the order day;
//   G(z), F(y)  a region's daily cost at position z, and a cycle's cost at level y.
#pragma once

#include <limits>

#include "pws/demand/term.hpp"
#include "pws/model/timeline.hpp"

namespace pws {

inline constexpr double kNotOffered = std::numeric_limits<double>::infinity();  // As a cost.

struct Region : RegionTimeline {
  double holding_cost = 0;
  double express_cost = kNotOffered, cross_ship_cost = kNotOffered, return_cost = kNotOffered;
  double miss_days = 1;  // How long a short order that its stock just misses would have to wait.
};

// What becomes of an order that cannot be filled when due, nor sent express.
enum class Unmet { kWaits, kShortLost, kLost };

// Loading another item into it reuses its memory.
struct Item : Timeline {
  void load(const Catalogue& source, std::int64_t item);

  const Parameters& parameters() const { return catalogue->parameters; }

  // The share of days short that an order-up-to level aims at: h0 / (b + h0).
  double usual_shortfall() const { return holding_cost / (backorder_cost + holding_cost); }

  // The chance with which a region's target meets its exposed demand. The cap acts as a price on
  // regional stock, so it allows more misses where they cost less.
  double target_share(const Region& region) const;

  // What a unit of the region's stock saves on a day when it is needed, as a multiple of b + h0:
  // by itself, and once the other regions' cross-shipments are allowed for.
  double regional_worth(const Region& region) const;
  double pooled_worth(const Region& region) const;

  bool loses_sales() const { return unmet != Unmet::kWaits; }
  bool pools() const { return has_express || has_cross_shipping; }
  bool only_waits() const { return !loses_sales() && !pools(); }

  // Whether any decision depends on what is on a region's shelf, and not just on its position.
  bool tracks_shelves() const { return !only_waits() || has_returns; }

  // What a unit really costs for each day that it is late.
  double late_cost() const { return loses_sales() ? stated_backorder_cost : backorder_cost; }

  // The cost of a shortage of so many `units`, which last for `unit_days` where orders wait.
  double shortage_cost(double unit_days, double units) const {
    const double late = (1 - lost_share) * late_cost() * unit_days;
    return loses_sales() ? late + lost_share * lost_sale_cost * units : late;
  }

  // What is bought when the position is `need` below the level. Any need is rounded up: the level
  // has been set lower to allow for that, so that the position ends where the cost is least.
  std::int64_t purchase_quantity(std::int64_t need) const {
    if (need <= 0) return 0;
    const std::int64_t wanted = std::max(need, min_order);
    return case_pack == 1 ? wanted : (wanted + case_pack - 1) / case_pack * case_pack;
  }

  // The mean demand of all regions and both classes, on one day and over days first ... end-1.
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

  // Calls `visit(term)` for each region and class on days first ... end-1.
  template <class Visit>
  void for_each_term(int first, int end, Visit visit) const {
    for (int day = first; day < end; ++day) {
      for (int r = 0; r < std::ssize(regions); ++r) {
        for (const DemandClass kind : kClasses) visit(demand(day, r, kind));
      }
    }
  }

  // One region's demand of one class over days first ... end-1, whose `total` is mean(first, end).
  TermSum demand_over(int first, int end, double total, int region, DemandClass kind) const;

  // A: the short demand that the region's stock must cover after the allocation of `day`. This
  // gives its n-th day. The first also has all that would have left on any idle days that follow.
  Term exposed_demand(int day, int region, int n) const {
    if (n == 0 && regions[region].has_idle_days()) return with_idle_days(day, region);
    return demand(forecast_day(regions[region].first_exposed_day(day) + n), region, kShort);
  }

  // The mean and variance of all of A.
  TermSum exposed_moments(int day, int region) const {
    TermSum sum;
    for (int n = 0; n < regions[region].exposure_days(); ++n)
      sum.add(exposed_demand(day, region, n));
    return sum;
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
  double leftover_days = 0;  // The days of holding charged for a unit that its cycle leaves.
  // The search for a target may stop anywhere past this.
  std::int64_t target_ceiling = std::numeric_limits<std::int64_t>::max();
  std::int64_t case_pack = 1, min_order = 0, transfer_pack = 1;
  std::vector<Region> regions;

  // See model/shortage.hpp. If sales are lost, `backorder_cost` is the one that stands for that.
  Unmet unmet = Unmet::kWaits;
  bool has_express = false, has_cross_shipping = false, has_returns = false, has_fill_rate = false;
  double lost_sale_cost = kNotGiven, stated_backorder_cost = 0;
  // The daily mean, the variance-to-mean ratio and the share of demand that can be lost, over the
  // whole forecast. They are not set if only_waits().
  double usual_rate = 0, usual_vmr = 1, lost_share = 0;
};

// Throws if the item's demand has left its limits, as arrays read in place can after their check.
void check_demand(const Item& item);

}  // namespace pws
