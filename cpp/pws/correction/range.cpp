#include "pws/correction/range.hpp"

#include <cmath>

#include "pws/demand/quick_cumulative.hpp"
#include "pws/targets/floors.hpp"

namespace pws {
namespace {

using namespace formula_range;

std::ptrdiff_t stocked_regions(const Item& item) {
  return std::ranges::count_if(item.regions, [](const Region& r) { return r.exposure_days() > 0; });
}

// The stand-in for a lost sale and the worth of express treat the regions' stock as a small part of
// the safety stock, and a lost sale as no way out of being late.
bool shortage_formulas_hold(const Item& item) {
  if (item.only_waits() || item.usual_rate == 0) return true;
  if (item.lost_sale_cost < item.stated_backorder_cost / 2) return false;
  if (item.loses_sales() && item.usual_vmr > kMostWholeVmr) return false;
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

bool has_idle_days(const Item& item) {
  return std::ranges::any_of(item.regions, &Region::has_idle_days);
}

bool level_formula_holds(const Item& item) {
  const auto stocked = stocked_regions(item);
  return stocked == 0 ||
         (stocked <= kMostRegions && item.transfer_pack == 1 && !has_idle_days(item) &&
          !has_floors(item) && shortage_formulas_hold(item));
}

bool fill_rate_formula_holds(const Item& item) {
  if (!level_formula_holds(item) || !item.only_waits()) return false;
  const double total = item.mean(0, item.days);
  TermSum exposed, whole;
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    for (const DemandClass kind : kClasses) {
      const TermSum demand = item.demand_over(0, item.days, total, r, kind);
      whole += demand;
      if (kind == kShort && item.regions[r].exposure_days() > 0) exposed += demand;
    }
  }
  if (exposed.mean == 0) return true;
  return exposed.mean <= kMostExposedShare * total && exposed.vmr() <= kMostExposedVmr &&
         whole.vmr() <= kMostWholeVmr &&
         total / item.days >= kLeastOrders * lump_size(exposed.vmr());
}

}  // namespace pws
