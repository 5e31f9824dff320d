// The price of sending a unit that cannot come back. docs/policy.md derives it.
//
// Prices are per day and in units of b + h0, the most that a unit can save in a day.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "pws/allocation/outlook.hpp"
#include "pws/allocation/supply.hpp"
#include "pws/model/item.hpp"

namespace pws {

class HoldBack {
 public:
  void load(const Item& item, int first_day, int end_day);

  // Starts a day on which the regions, now owed nothing, stand at `levels` and want `wanted` more
  // units. The levels must outlive the calls that follow.
  void open(int day, const Supply& supply, std::span<const std::int64_t> levels,
            std::int64_t wanted);

  // Whether the region will have sold this position before stock can be missed elsewhere.
  bool sells_in_time(int region, std::int64_t position) const;

  // For the unit that takes the region from `position` to one more.
  double price(int region, double position);

 private:
  // Demand from tomorrow on, with the short demand that stock must cover after that.
  struct Demand {
    double exposed = 0, vmr = 1, lump = 1;
  };

  struct View {
    double rate = 0;    // Demand a day.
    double usable = 0;  // The part of the region's position that will spare the primary.
    Demand own, others;
  };

  void survey();
  double unsold(int region, double position, double days) const;
  double others_short(int region, double cover, double days, double unknown = 0) const;
  double price_before_delivery(int region, double position, double cover, double stay) const;
  double price_after_delivery(int region, double position, double cover) const;

  const Item* item_ = nullptr;
  Outlook outlook_;
  int all_ = 0;  // The outlook's row for the whole system.

  int day_ = 0;
  Supply supply_;
  std::span<const std::int64_t> levels_;
  Deliveries ahead_;
  bool ample_ = false;  // The primary will not run out before the next delivery.

  bool surveyed_ = false;
  std::vector<View> views_;
  double cover_ = 0;       // The primary's stock, and the usable stock of all regions.
  double next_share_ = 0;  // Of the stock on order, the part that the next delivery should bring.
};

}  // namespace pws
