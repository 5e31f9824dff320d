#include "pws/simulation/opening.hpp"

#include <algorithm>

#include "pws/model/purchase.hpp"
#include "pws/simulation/rejection.hpp"

namespace pws {
namespace {

// A day's demand in all regions, averaged over the first cycle and matched by its two moments.
Term daily_demand(const Item& item) {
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

}  // namespace

void open_at_level(const Item& item, std::int64_t level, int day, const Supplier& supplier, Key key,
                   Stock& stock) {
  stock.clear(item);
  const Term daily = daily_demand(item);
  const int cycle = item.order_days[1] - item.order_days[0];
  // Anything ordered before this has arrived, however late the supplier was.
  const int earliest = day - supplier.lead_time.longest();
  int ordered = item.order_days[0] - cycle * ((item.order_days[0] - earliest) / cycle + 1);

  const auto least_purchase = static_cast<double>(purchase_quantity(item, 1));
  std::int64_t position = level, on_order = 0;
  position += static_cast<std::int64_t>(key[0].uniform() * least_purchase);
  for (int arrival = earliest, draw = 1;; ++draw) {
    const Term demand{daily.mean * std::min(cycle, day - ordered), daily.vmr};
    position -= draw_by_rejection(demand, key[draw]);
    if ((ordered += cycle) >= day) break;
    const std::int64_t units = purchase_quantity(item, level - position);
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
