#include "pws/model/item.hpp"

#include "pws/model/error.hpp"

namespace pws {

void Item::load(const Catalogue& source, std::int64_t item) {
  catalogue = &source;
  index = item;
  days = source.days;
  lead_days = static_cast<int>(source.lead_days(item));
  lead_days_sd = source.lead_days_sd(item);
  holding_cost = source.holding_cost(item);
  backorder_cost = source.backorder_cost(item);
  target_cap = source.target_cap(item);
  case_pack = static_cast<std::int64_t>(source.case_pack(item));
  min_order = static_cast<std::int64_t>(source.min_order(item));
  transfer_pack = static_cast<std::int64_t>(source.transfer_pack(item));
  load_regions();
  load_order_days();
}

void Item::load_regions() {
  const auto primary = static_cast<std::int64_t>(catalogue->primary(index));
  // A longer wait would let an order placed after the purchase decision go unseen by it.
  const int longest_wait = lead_days + 1;
  regions.resize(catalogue->regions);
  longest_exposure = 0;
  for (int r = 0; r < catalogue->regions; ++r) {
    Region& region = regions[r];
    region.served = catalogue->serves(primary, r) != 0;
    region.transit_days = region.served ? static_cast<int>(catalogue->transit_days(primary, r)) : 0;
    region.short_window_days = static_cast<int>(catalogue->short_window_days(primary, r));
    const int slack = region.short_window_days - region.transit_days;
    region.exposure_days = std::max(-slack, 0);
    region.short_wait_days = std::clamp(slack, 0, longest_wait);
    region.long_wait_days =
        std::min(static_cast<int>(catalogue->grace_days(primary, r)), longest_wait);
    region.holding_cost = holding_cost * (1 + catalogue->holding_premium(primary, r));
    longest_exposure = std::max(longest_exposure, region.exposure_days);
  }
}

void Item::load_order_days() {
  const int reach = lead_days + longest_exposure;
  const auto offsets = catalogue->calendar_offsets;
  order_days.clear();
  if (!offsets.empty() && offsets[index + 1] > offsets[index]) {
    const auto listed =
        catalogue->calendar_days.subspan(offsets[index], offsets[index + 1] - offsets[index]);
    days_needed = static_cast<int>(listed[1]) + reach;
    for (const std::int64_t day : listed) {
      if (order_days.empty() || day + reach <= days) order_days.push_back(static_cast<int>(day));
    }
    return;
  }
  const int cycle = static_cast<int>(catalogue->cycle_days(index));
  order_days.push_back(static_cast<int>(catalogue->first_order_day(index)));
  days_needed = order_days[0] + cycle + reach;
  while (order_days.back() + cycle + reach <= days) order_days.push_back(order_days.back() + cycle);
}

void check_demand(const Item& item) {
  const auto within = [&](const Field& field, double most) {
    const int days = field.varies(kDayAxis) ? item.days : 1;
    const int regions = field.varies(kRegionAxis) ? item.catalogue->regions : 1;
    bool fine = true;
    for (int region = 0; region < regions; ++region) {
      for (int day = 0; day < days; ++day) {
        const double value = field(item.index, day, region);
        fine &= (value >= 0) & (value <= most);
      }
    }
    return fine;
  };
  const Catalogue& source = *item.catalogue;
  if (!within(source.mean, 1e6) || !within(source.region_share, 2) ||
      !within(source.short_share, 1) || !within(source.vmr, 1e4) || !within(source.long_vmr, 1e4)) {
    throw ItemError(item.index, "has demand that changed after its check: build the Demand again.");
  }
}

}  // namespace pws
