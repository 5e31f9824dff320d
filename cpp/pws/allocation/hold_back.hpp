// Prices the units that the regions want on one day, by the risk that they will be missed
// elsewhere.
#pragma once

#include <cmath>

#include "pws/allocation/outlook.hpp"
#include "pws/allocation/prices.hpp"

namespace pws {

class HoldBack {
 public:
  // The unit that takes a region from `position` to one more.
  struct PricedUnit {
    int region = 0;
    float position = 0, price = 0;
  };

  void load(const Item& item, int first_day, int end_day);

  // Starts a day on which the regions, now owed nothing, stand at `held` and want `wanted` more
  // units. `held` must outlive the calls that follow.
  void open(int day, const Supply& supply, std::span<const std::int64_t> held, std::int64_t wanted);

  // Whether the region should sell this position before stock is missed elsewhere.
  bool sells_in_time(int region, std::int64_t position) const {
    const Flow flow = outlook_.over(region, day_, ahead_.next);
    // Lumpy demand is mostly below its mean, by about half its ratio. Both sides of the test are
    // multiplied by the mean, to save a division.
    const double above = safe_share_ * flow.mean - static_cast<double>(position) - kTieBreak;
    const double excess = above * flow.mean - flow.variance / 2;
    const double margin = fitted_.sure_deviations * flow.mean;
    return excess * std::abs(excess) > margin * margin * safe_share_ * flow.variance;
  }

  double demand_tomorrow(int region) const { return outlook_.over(region, day_, 1).mean; }

  // The offers must be in the order of their regions, which must have some exposure.
  void price(std::span<PricedUnit> offers);

 private:
  static constexpr double kTieBreak =
      1e-4;  // A tiny amount that keeps round forecasts off thresholds.

  void survey();

  const Item* item_ = nullptr;
  Outlook outlook_;
  HoldBackParameters fitted_;
  int all_ = 0;             // The outlook's row for the whole system.
  std::vector<int> slots_;  // Each region's place in the quartets, or -1 if it has no exposure.

  int day_ = 0;
  Supply supply_;
  std::span<const std::int64_t> held_;
  Deliveries ahead_;
  double safe_share_ = 0;  // The share of demand before the next delivery that can be met.

  bool surveyed_ = false;
  PriceInputs inputs_{};
  std::vector<Quartet> quartets_;
};

}  // namespace pws
