// Regional stock that the region's own demand will not use in time: how much of it counts towards
// the position, and how much goes back to the primary. docs/wrong-warehouse.md gives the rules.
#pragma once

#include <tuple>

#include "pws/operations/warehouses.hpp"

namespace pws {

// How long a region's stock above its target will wait for the region's own demand.
class SellOff {
 public:
  // For up to `units` above the target.
  void load(const Item& item, int region, int day, std::int64_t units);

  // The days until the n-th unit above the target is needed: at most the horizon of a year or more.
  int days_until(std::int64_t n) const;

  // The holding that is saved if that unit replaces one that today's order would buy.
  double saving(std::int64_t n) const;

  // The same for the top `units` of so many `above` the target.
  double saving(std::int64_t above, std::int64_t units) const {
    return static_cast<double>(units) * saving(above - units / 2);
  }

  // How many of the top `units` save more than `cost` each.
  std::int64_t paying(std::int64_t units, double cost) const;

  // The other regions' mean demand over the next `days`.
  double others(int days) const { return others_[std::min<std::size_t>(days, others_.size() - 1)]; }

 private:
  std::vector<double> own_, others_;  // Running sums of demand from tomorrow on.
  double holding_cost_ = 0, primary_holding_cost_ = 0;
  int lead_days_ = 0;
};

// The highest cost of serving another region's customers from this region's shelf. It is infinite
// if any region that sells the item is not offered cross-shipping.
double cross_ship_cost_from(const Item& item, int region, int day);

class Surplus {
 public:
  // A region's part in the position of an order day.
  struct Split {
    std::int64_t unneeded = 0;  // Its own demand will not use these by the end of the covered days.
    std::int64_t movable = 0;   // Of those, what pays to return or cross-ship in place of buying.
    std::int64_t in_time = 0;   // Of those, what can serve the covered days.
    bool returned = false;      // Whether that is by a return.
  };

  // `position` is the region's as today's transfers will see it, and `level` is the system's.
  Split split(const Warehouses& now, int region, std::int64_t position, std::int64_t level);

  // The units to return from a region, before today's transfers. On an order day, `replacing` of
  // them pay to return in place of a purchase, and the level is `lacking` so many without them.
  std::int64_t to_return(const Warehouses& now, int region, std::int64_t replacing,
                         std::int64_t lacking);

 private:
  // One of the days before a new order can arrive.
  struct Day {
    TermSum own, others;  // The demand that stock must cover by then, with the regions' exposure.
    double cover = 0;     // The stock that the other regions can have by then.
  };

  // Each region's demand over the days that an order covers. It is kept for the item's next run.
  struct Covered {
    std::tuple<const Catalogue*, std::int64_t, int, int> key;
    std::vector<TermSum> by_region;
  };

  const std::vector<TermSum>& covered_demand(const Item& item, int day, int end);
  void load_days(const Warehouses& now, int region, int days);
  double shortage_saved(const Warehouses& now, int region, std::int64_t held, std::int64_t n) const;
  std::int64_t against_shortage(const Warehouses& now, int region, std::int64_t held);

  SellOff sell_off_;
  std::vector<Covered> covered_{401};  // By order day, in a ring.
  std::vector<Day> days_;
  std::vector<TermSum> demand_;  // By region.
};

}  // namespace pws
