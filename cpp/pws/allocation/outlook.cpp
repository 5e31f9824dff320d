#include "pws/allocation/outlook.hpp"

#include <algorithm>

namespace pws {
namespace {

int order_after(const Item& item, int day) {
  const std::vector<int>& orders = item.order_days;
  const auto after = std::ranges::upper_bound(orders, day);
  if (after != orders.begin() && after != orders.end()) return *after;
  const bool early = after == orders.begin();
  const int anchor = early ? orders.front() : orders.back();
  const int length = orders.size() < 2 ? 1 : early ? orders[1] - anchor : anchor - after[-2];
  return day + length - ((day - anchor) % length + length) % length;
}

int forecast_day(const Item& item, int day) {
  if (day < item.days) return std::max(day, 0);
  const int week = std::min(7, item.days);
  return item.days - week + (day - item.days) % week;
}

}  // namespace

Deliveries deliveries(const Item& item, int day) {
  const int arriving = order_after(item, day - item.lead_days);
  const int unplaced = std::max(order_after(item, day), item.order_days.front());
  const int shift = item.lead_days - day;
  return {arriving + shift, std::min(order_after(item, arriving), unplaced) + shift,
          unplaced + shift};
}

void Outlook::load(const Item& item, int first_day, int end_day) {
  first_day_ = first_day;
  deliveries_.resize(std::max(end_day - first_day, 0));
  int last = end_day + item.longest_exposure;
  Deliveries ahead;
  for (int day = first_day; day < end_day; ++day) {
    // The calendar need only be searched on a day with a delivery or an order.
    --ahead.next, --ahead.after_next, --ahead.unplaced;
    if (ahead.next <= 0 || ahead.unplaced <= item.lead_days) ahead = deliveries(item, day);
    deliveries_[day - first_day] = ahead;
    last = std::max(last, day + ahead.unplaced);
  }

  const Catalogue& source = *item.catalogue;
  const bool waits = std::ranges::any_of(item.regions, [](const Region& region) {
    return region.short_wait_days > 0 || region.long_wait_days > 0;
  });
  const bool mix_varies = source.region_share.varies(kDayAxis) ||
                          source.short_share.varies(kDayAxis) || source.vmr.varies(kDayAxis) ||
                          source.long_vmr.varies(kDayAxis);
  rows_.assign(item.regions.size() + 1, {});
  const int days = last + 1 - first_day;
  waits || mix_varies ? sum_each_region(item, days) : sum_one_curve(item, days);
}

// Every region's demand is a fixed multiple of the item's.
void Outlook::sum_one_curve(const Item& item, int days) {
  const Catalogue& source = *item.catalogue;
  sums_.resize(days);
  double sum = 0;
  for (int i = 0; i < days; ++i) {
    sums_[i] = {sum, sum, sum};
    sum += source.mean(item.index, forecast_day(item, first_day_ + 1 + i));
  }
  Flow& all = rows_.back().scale;
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    const double share = source.region_share(item.index, 0, r);
    const double short_share = source.short_share(item.index, 0, r);
    const double vmr =
        short_share * item.short_demand(0, r).vmr + (1 - short_share) * item.long_demand(0, r).vmr;
    rows_[r].scale = {share, share * vmr, share * short_share};
    all.mean += share, all.variance += share * vmr;
  }
}

void Outlook::sum_each_region(const Item& item, int days) {
  const std::size_t regions = item.regions.size(), width = days;
  sums_.assign((regions + 1) * width, {});
  for (std::size_t r = 0; r <= regions; ++r) rows_[r] = {{1, 1, 1}, r * width};
  Flow* const all = sums_.data() + regions * width;
  for (int r = 0; r < static_cast<int>(regions); ++r) {
    const Region& region = item.regions[r];
    Flow sum;
    for (int i = 0; i < days; ++i) {
      sums_[r * width + i] = sum;
      all[i].mean += sum.mean, all[i].variance += sum.variance;
      const int day = first_day_ + 1 + i;
      const Term rushed = item.short_demand(forecast_day(item, day - region.short_wait_days), r);
      const Term patient = item.long_demand(forecast_day(item, day - region.long_wait_days), r);
      sum.mean += rushed.mean + patient.mean;
      sum.variance += rushed.mean * rushed.vmr + patient.mean * patient.vmr;
      sum.short_mean += rushed.mean;  // Only a region with no wait has any exposure.
    }
  }
}

}  // namespace pws
