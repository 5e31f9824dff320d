#include "pws/correction/range.hpp"

#include <cmath>

#include "pws/targets/floors.hpp"

namespace pws {
namespace {

// Levels hold with no transfer pack, for up to this many regions that keep stock.
constexpr int kMostRegions = 5;
// Where sales are lost, lumpier demand than this strands more than the formulas allow for.
constexpr double kMostWholeVmr = 12;
// With lost sales or express: the sum of the standard deviations of the regions' exposed demand,
// over that of all demand in a lead time and a cycle.
constexpr double kMostRegionalSpread = 0.45;

std::ptrdiff_t stocked_regions(const Item& item) {
  return std::ranges::count_if(item.regions, [](const Region& r) { return r.exposure_days() > 0; });
}

// The stand-in for a lost sale and the worth of express treat the regions' stock as a small part of
// the safety stock, and a lost sale as no way out of being late.
bool shortage_formulas_hold(const Item& item) {
  if (item.only_waits() || item.usual_rate == 0) return true;
  const auto dearer = [&](const Region& r) { return r.holding_cost > item.holding_cost; };
  if (item.pools() && (item.loses_sales() || std::ranges::any_of(item.regions, dearer)))
    return false;
  if (item.lost_sale_cost < item.stated_backorder_cost / 2) return false;
  const double total = item.usual_rate * item.days;
  double deviations = 0;
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    const double variance = item.demand_over(0, item.days, total, r, kShort).variance / item.days;
    deviations += std::sqrt(variance * item.regions[r].exposure_days());
  }
  const double whole =
      item.usual_rate * item.usual_vmr * (item.usual_lead_days() + item.usual_cycle_days());
  return deviations <= kMostRegionalSpread * std::sqrt(whole);
}

}  // namespace

bool strands_lumps(const Item& item) {
  return item.loses_sales() && item.usual_vmr > kMostWholeVmr && stocked_regions(item) > 0;
}

bool has_idle_days(const Item& item) {
  return std::ranges::any_of(item.regions, &Region::has_idle_days);
}

bool level_formula_holds(const Item& item) {
  const auto stocked = stocked_regions(item);
  return stocked == 0 ||
         (stocked <= kMostRegions && item.transfer_pack == 1 && !has_idle_days(item) &&
          !has_floors(item) && shortage_formulas_hold(item));
}

}  // namespace pws
