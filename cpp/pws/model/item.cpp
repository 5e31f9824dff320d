#include "pws/model/item.hpp"

#include <bit>

#include "pws/model/shortage.hpp"

namespace pws {

constexpr int kDaysAtOnce = 256;  // Days that are read into a buffer at a time.

void Item::load(const Catalogue& source, std::int64_t item) {
  catalogue = &source;
  index = item;
  primary = static_cast<std::int64_t>(source.primary(item));
  holding_cost = source.holding_cost(item);
  backorder_cost = source.backorder_cost(item);
  target_cap = source.target_cap(item);
  leftover_days = source.leftover_days(item);
  case_pack = static_cast<std::int64_t>(source.case_pack(item));
  min_order = static_cast<std::int64_t>(source.min_order(item));
  transfer_pack = static_cast<std::int64_t>(source.transfer_pack(item));
  load_lead_time(source, item);
  regions.resize(source.regions);
  int exposure = 0;
  longest_lag = 0;
  for (int r = 0; r < source.regions; ++r) {
    regions[r].load(source, primary, r, longest_wait());
    regions[r].holding_cost = holding_cost * (1 + source.holding_premium(primary, r));
    exposure = std::max(exposure, regions[r].exposure_days());
    longest_lag = std::max(longest_lag, regions[r].lag_days());
  }
  load_order_days(source, item, exposure);
  load_shortage(*this);
}

double Item::mean(int first, int end) const {
  double total = 0;
  double buffer[kDaysAtOnce];
  for (int day = first; day < end; day += kDaysAtOnce) {
    const std::span values(buffer, std::min(end - day, kDaysAtOnce));
    catalogue->mean.read(index, day, 0, values);
    for (const double value : values) total += value;
  }
  return total;
}

TermSum Item::demand_over(int first, int end, double total, int r, DemandClass kind) const {
  TermSum sum;
  if (!catalogue->mix_varies()) {
    sum.add({total * share(0, r, kind), vmr(0, r, kind)});
    return sum;
  }
  double means[kDaysAtOnce], region_shares[kDaysAtOnce], short_shares[kDaysAtOnce],
      ratios[kDaysAtOnce];
  for (int day = first; day < end; day += kDaysAtOnce) {
    const auto count = static_cast<std::size_t>(std::min(end - day, kDaysAtOnce));
    catalogue->mean.read(index, day, 0, {means, count});
    catalogue->region_share.read(index, day, r, {region_shares, count});
    catalogue->short_share.read(index, day, r, {short_shares, count});
    vmr(kind).read(index, day, r, {ratios, count});
    for (std::size_t d = 0; d < count; ++d) {
      sum.add(
          {means[d] * share_of(kind, region_shares[d], short_shares[d]), std::max(ratios[d], 1.0)});
    }
  }
  return sum;
}

Term Item::with_idle_days(int day, int r) const {
  const Region& region = regions[r];
  const int first = region.first_exposed_day(day), exposure = region.daily_exposure_days();
  TermSum sum;
  if (exposure > 0) sum.add(demand(forecast_day(first), r, kShort));
  for (int n = 0, idle = region.idle_days_after(day); n < idle; ++n) {
    sum.add(demand(forecast_day(first + exposure + n), r, kShort));
    sum.add(demand(forecast_day(region.placed_day(day + 1 + n, kLong)), r, kLong));
  }
  return sum.term();
}

void check_demand(const Item& item) {
  const auto within = [&](const Field& field, double most) {
    const int days = field.varies(kDayAxis) ? item.days : 1;
    const int regions = field.varies(kRegionAxis) ? item.catalogue->regions : 1;
    // As whole numbers, the bits of doubles from zero up keep their order. Those of a NaN are
    // higher still, or have the sign. This form lets the compiler use vector instructions.
    const auto limit = std::bit_cast<std::uint64_t>(most);
    std::uint64_t signs = 0;
    double buffer[kDaysAtOnce];
    for (int region = 0; region < regions; ++region) {
      for (int day = 0; day < days; day += kDaysAtOnce) {
        const std::span values(buffer, std::min(days - day, kDaysAtOnce));
        field.read(item.index, day, region, values);
        for (const double value : values) {
          const auto bits = std::bit_cast<std::uint64_t>(value + 0.0);  // -0.0 becomes 0.0.
          signs |= bits | (limit - bits);
        }
      }
    }
    return signs >> 63 == 0;
  };
  const Catalogue& source = *item.catalogue;
  if (!within(source.mean, kMostMean) || !within(source.region_share, 2) ||
      !within(source.short_share, 1) || !within(source.vmr, kMostVmr) ||
      !within(source.long_vmr, kMostVmr)) {
    throw ItemError(item.index, "has demand that changed after its check: build the Demand again.");
  }
}

}  // namespace pws
