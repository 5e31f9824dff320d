// One day's view ahead, from which units are priced.
#pragma once

#include <cmath>

#include "pws/allocation/outlook.hpp"
#include "pws/allocation/prices.hpp"

namespace pws {

class HoldBack {
 public:
  // The unit that takes a region from `position` to one more.
  struct Offer {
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
    const double above = safe_share_ * flow.mean - static_cast<double>(position) - kHair;
    const double excess = above * flow.mean - flow.variance / 2;
    const double margin = sure_deviations_ * flow.mean;
    return excess * std::abs(excess) > margin * margin * safe_share_ * flow.variance;
  }

  double demand_tomorrow(int region) const { return outlook_.over(region, day_, 1).mean; }

  // The offers must be in the order of their regions, which must have some exposure.
  void price(std::span<Offer> offers);

 private:
  static constexpr double kHair = 1e-4;  // Units. It keeps round forecasts off the thresholds.

  void survey();

  const Item* item_ = nullptr;
  Outlook outlook_;
  double sure_deviations_ = 0;
  int all_ = 0;             // The outlook's row for the whole system.
  std::vector<int> slots_;  // Each region's place in the quartets, or -1 if it has no exposure.

  int day_ = 0;
  Supply supply_;
  std::span<const std::int64_t> held_;
  Deliveries ahead_;
  double safe_share_ = 0;  // Of the demand up to the next delivery, what the primary should meet.

  bool surveyed_ = false;
  PriceInputs inputs_{};
  std::vector<Quartet> quartets_;
};

}  // namespace pws
