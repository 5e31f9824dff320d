#include "pws/simulation/opening.hpp"

#include <algorithm>

#include "pws/demand/sampling/sampler.hpp"

namespace pws {

void SteadyOpening::load(const Item& item) {
  item_ = &item;
  TermSum sum;
  item.for_each_term(item.order_days[0], item.order_days[1], [&](Term term) { sum.add(term); });
  daily_ = {sum.mean / item.cycle_days(0), sum.vmr()};
}

void SteadyOpening::draw(int day, std::int64_t level, const Supplier& supplier, Key key,
                         Stock& stock) const {
  const Item& item = *item_;
  stock.clear(item);
  const int cycle = item.cycle_days(0);
  const int earliest = item.oldest_open_order_day(day);
  int ordered = item.order_days[0] - cycle * ((item.order_days[0] - earliest) / cycle + 1);

  const auto least_purchase = static_cast<double>(item.purchase_quantity(1));
  std::int64_t position = level + static_cast<std::int64_t>(key[0].uniform() * least_purchase);
  std::int64_t on_order = 0;
  for (int arrival = earliest, number = 1;; ++number) {
    const Term demand{daily_.mean * std::min(cycle, day - ordered), daily_.vmr};
    position -= draw_by_rejection(demand, key[number]);
    if (item.unmet == Unmet::kLost) position = std::max(position, on_order);
    ordered += cycle;
    if (ordered >= day) break;
    const std::int64_t units = item.purchase_quantity(level - position);
    if (units == 0) continue;
    position += units;
    arrival = std::max(arrival, supplier.arrival(item, ordered));
    if (arrival < day) continue;
    stock.purchases.push_back({units, item.arrival_of(ordered), arrival});
    on_order += units;
  }
  stock.net[kPrimary] = position - on_order;
  if (item.loses_sales()) stock.net[kPrimary] = std::max<std::int64_t>(stock.net[kPrimary], 0);
}

}  // namespace pws
