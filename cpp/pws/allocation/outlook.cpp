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

  const int regions = static_cast<int>(item.regions.size());
  width_ = last + 1 - first_day;
  sums_.assign((regions + 1) * width_, {});
  Flow* const all = &sums_[regions * width_];
  for (int r = 0; r < regions; ++r) {
    Flow sum;
    for (std::size_t i = 0; i < width_; ++i) {
      sums_[r * width_ + i] = sum;
      all[i].mean += sum.mean;
      all[i].variance += sum.variance;
      const auto leaving = [&](DemandClass kind) {
        const int day = item.regions[r].placed_day(first_day + 1 + static_cast<int>(i), kind);
        return item.demand(item.forecast_day(day), r, kind);
      };
      const Term fast = leaving(kShort), slow = leaving(kLong);
      sum.mean += fast.mean + slow.mean;
      sum.variance += fast.mean * fast.vmr + slow.mean * slow.vmr;
      sum.short_mean += fast.mean;
    }
  }
}

}  // namespace pws
