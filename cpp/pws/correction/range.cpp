#include "pws/correction/range.hpp"

#include <cmath>

#include "pws/demand/quick_cumulative.hpp"
#include "pws/model/tuning.hpp"
#include "pws/targets/floors.hpp"

namespace pws {
namespace {

using namespace tuning::range;

std::ptrdiff_t stocked_regions(const Item& item) {
  return std::ranges::count_if(item.regions, [](const Region& r) { return r.exposure_days() > 0; });
}

// The stand-in for a lost sale and the worth of express treat the regions' stock as a small part of
// the safety stock, and a lost sale as no way out of being late.
bool shortage_formulas_hold(const Item& item) {
  if (item.only_waits() || item.usual_rate == 0) return true;
  if (item.lost_sale_cost < item.stated_backorder_cost / 2) return false;
  if (item.loses_sales() && item.usual_vmr > kMostWholeVmr) return false;
  const bool by_day = item.catalogue->mix_varies();
  double deviations = 0;
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    double variance = 0;
    for (int day = 0; day < (by_day ? item.days : 1); ++day) {
      const double units = by_day ? item.mean(day) / item.days : item.usual_rate;
      variance += units * item.share(day, r, kShort) * item.vmr(day, r, kShort);
    }
    deviations += std::sqrt(variance * item.regions[r].exposure_days());
  }
  const double cycle =
      static_cast<double>(item.order_days.back() - item.order_days[0]) / std::max(item.cycles(), 1);
  const double whole = item.usual_rate * item.usual_vmr * (item.usual_lead_days() + cycle);
  return deviations <= kMostRegionalSpread * std::sqrt(whole);
}

}  // namespace

bool has_idle_days(const Item& item) {
  return std::ranges::any_of(item.regions, &Region::has_idle_days);
}

bool surely_in_range(const Catalogue& catalogue, std::int64_t index) {
  const auto primary = static_cast<std::int64_t>(catalogue.primary(index));
  const bool waits = std::isnan(catalogue.lost_sale_cost(index));
  for (int r = 0; r < catalogue.regions; ++r) {
    const bool plain = waits && std::isnan(catalogue.express_cost(primary, r));
    if (!plain && catalogue.transit_days(primary, r) > 0) return false;
  }
  return catalogue.regions <= kMostRegions && catalogue.transfer_pack(index) == 1 &&
         !catalogue.has_calendars;
}

bool level_formula_holds(const Item& item) {
  const auto stocked = stocked_regions(item);
  return stocked == 0 ||
         (stocked <= kMostRegions && item.transfer_pack == 1 && !has_idle_days(item) &&
          !has_floors(item) && shortage_formulas_hold(item));
}

bool fill_rate_formula_holds(const Item& item) {
  if (!level_formula_holds(item) || !item.only_waits()) return false;
  const bool by_day = item.catalogue->mix_varies();
  const double total = item.mean(0, item.days);
  TermSum exposed, whole;
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    for (int day = 0; day < (by_day ? item.days : 1); ++day) {
      for (const DemandClass kind : kClasses) {
        const Term demand{(by_day ? item.mean(day) : total) * item.share(day, r, kind),
                          item.vmr(day, r, kind)};
        whole.add(demand);
        if (kind == kShort && item.regions[r].exposure_days() > 0) exposed.add(demand);
      }
    }
  }
  if (exposed.mean == 0) return true;
  return exposed.mean <= kMostExposedShare * total && exposed.vmr() <= kMostExposedVmr &&
         whole.vmr() <= kMostWholeVmr &&
         total / item.days >= kLeastOrders * lump_size(exposed.vmr());
}

}  // namespace pws
