#include "pws/correction/range.hpp"

#include "pws/demand/quick_cumulative.hpp"
#include "pws/model/tuning.hpp"
#include "pws/targets/floors.hpp"

namespace pws {
namespace {

using namespace tuning::range;

std::ptrdiff_t stocked_regions(const Item& item) {
  return std::ranges::count_if(item.regions, [](const Region& r) { return r.exposure_days() > 0; });
}

}  // namespace

bool surely_in_range(const Catalogue& catalogue, std::int64_t index) {
  return catalogue.regions <= kMostRegions && catalogue.transfer_pack(index) == 1;
}

bool level_formula_holds(const Item& item) {
  const auto stocked = stocked_regions(item);
  return stocked == 0 || (stocked <= kMostRegions && item.transfer_pack == 1 && !has_floors(item));
}

bool fill_rate_formula_holds(const Item& item) {
  if (!level_formula_holds(item) || !item.only_waits()) return false;
  const bool by_day = item.catalogue->mix_varies();
  const double total = item.mean(0, item.days);
  TermSum exposed, whole;
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    if (item.regions[r].has_idle_days()) return false;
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
