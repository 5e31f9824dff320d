#include "pws/simulation/opening.hpp"

#include <algorithm>

#include "pws/demand/sampling/rejection.hpp"
#include "pws/model/purchase.hpp"

namespace pws {

Term opening_demand(const Item& item) {
  double mean = 0, variance = 0;
  for (int day = item.order_days[0]; day < item.order_days[1]; ++day) {
    for (int r = 0; r < std::ssize(item.regions); ++r) {
      for (const Term term : {item.short_demand(day, r), item.long_demand(day, r)}) {
        mean += term.mean, variance += term.mean * term.vmr;
      }
    }
  }
  return {mean / (item.order_days[1] - item.order_days[0]), mean > 0 ? variance / mean : 1};
}

void SteadyOpening::load(const Item& item, std::int64_t level) {
  item_ = &item, level_ = level, daily_ = opening_demand(item);
}

void SteadyOpening::draw(int day, const Supplier& supplier, Key key, Stock& stock) const {
  const Item& item = *item_;
  stock.clear(item);
  const int cycle = item.order_days[1] - item.order_days[0];
  // Anything ordered before this has arrived, however late the supplier was.
  const int earliest = day - supplier.lead_time.longest();
  int ordered = item.order_days[0] - cycle * ((item.order_days[0] - earliest) / cycle + 1);

  const auto least_purchase = static_cast<double>(purchase_quantity(item, 1));
  std::int64_t position = level_ + static_cast<std::int64_t>(key[0].uniform() * least_purchase);
  std::int64_t on_order = 0;
  for (int arrival = earliest, number = 1;; ++number) {
    const Term demand{daily_.mean * std::min(cycle, day - ordered), daily_.vmr};
    position -= draw_by_rejection(demand, key[number]);
    if ((ordered += cycle) >= day) break;
    const std::int64_t units = purchase_quantity(item, level_ - position);
    if (units == 0) continue;
    position += units;
    arrival = std::max(arrival, ordered + supplier.lead_days(ordered));
    if (arrival < day) continue;
    stock.purchases.push_back({units, ordered + item.lead_days, arrival});
    on_order += units;
  }
  stock.net[kPrimary] = position - on_order;
}

}  // namespace pws
