#include "pws/allocation/outlook.hpp"

#include <algorithm>

namespace pws {

Deliveries deliveries(const Item& item, int day) {
  const int arriving = item.order_after(item.order_day_for(day));
  const int unplaced = std::max(item.order_after(day), item.order_days.front());
  const auto days_until = [&](int order_day) { return item.arrival_of(order_day) - day; };
  return {days_until(arriving), days_until(std::min(item.order_after(arriving), unplaced)),
          days_until(unplaced)};
}

void Outlook::load(const Item& item, int first_day, int end_day) {
  first_day_ = first_day;
  deliveries_.resize(std::max(end_day - first_day, 0));
  int last = end_day + item.longest_exposure;
  Deliveries ahead;
  for (int day = first_day; day < end_day; ++day) {
    // The calendar need only be searched on a day with a delivery or an order.
    ahead = {ahead.next - 1, ahead.after_next - 1, ahead.unplaced - 1};
    if (ahead.next <= 0 || day + ahead.unplaced <= item.arrival_of(day))
      ahead = deliveries(item, day);
    deliveries_[day - first_day] = ahead;
    last = std::max(last, day + ahead.unplaced);
  }

  const bool waits = std::ranges::any_of(item.regions, &Region::any_wait);
  rows_.assign(item.regions.size() + 1, {});
  const int days = last + 1 - first_day;
  if (waits || item.catalogue->mix_varies()) return sum_each_region(item, days);
  sum_one_curve(item, days);
}

// Every region's demand is a fixed multiple of the item's.
void Outlook::sum_one_curve(const Item& item, int days) {
  const Catalogue& source = *item.catalogue;
  sums_.resize(days);
  double sum = 0;
  for (int i = 0; i < days; ++i) {
    sums_[i] = {sum, sum, sum};
    sum += item.mean(item.forecast_day(first_day_ + 1 + i));
  }
  Flow& all = rows_.back().scale;
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    const double share = source.region_share(item.index, 0, r);
    const double short_share = source.short_share(item.index, 0, r);
    const double vmr =
        short_share * item.vmr(0, r, kShort) + (1 - short_share) * item.vmr(0, r, kLong);
    rows_[r].scale = {share, share * vmr, share * short_share};
    all.mean += share;
    all.variance += share * vmr;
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
      all[i].mean += sum.mean;
      all[i].variance += sum.variance;
      const auto leaving = [&](DemandClass kind) {
        return item.demand(item.forecast_day(region.placed_day(first_day_ + 1 + i, kind)), r, kind);
      };
      const Term rushed = leaving(kShort), patient = leaving(kLong);
      sum.mean += rushed.mean + patient.mean;
      sum.variance += rushed.mean * rushed.vmr + patient.mean * patient.vmr;
      sum.short_mean += rushed.mean;
    }
  }
}

}  // namespace pws
