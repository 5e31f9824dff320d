#include "pws/buying/buyer.hpp"

#include <limits>

namespace pws {

// A planner who lists an item's order days, or puts off its first, wants it bought on no others.
bool may_fill(const Item& item, int day) {
  const bool started = day >= item.order_days[0] || item.order_days[0] < item.cycle_days(0);
  return started && day < item.order_days.back() && !item.has_listed_order_days();
}

std::span<const OrderLine> Buyer::decide(const BuyingTerms& terms, std::int64_t group, int day,
                                         std::span<const Request> requests) {
  const std::size_t count = requests.size();
  lines_.assign(count, {});
  if (offers_.size() < count) offers_.resize(count);
  const auto has_choice = [&](std::size_t i) {
    return lines_[i].asked > 0 && terms.has_breaks(requests[i].item->index);
  };
  double value = 0;
  bool any = false;
  for (std::size_t i = 0; i < count; ++i) {
    OrderLine& line = lines_[i];
    line.asked = line.units = requests[i].asked();
    if (has_choice(i)) {
      offers_[i].load(requests[i], terms, day);
      line.units = offers_[i].own();
      line.break_saving = offers_[i].saving();
      line.break_holding = offers_[i].holding();
    }
    line.with_break = line.units;
    value += static_cast<double>(line.units) * terms.price(requests[i].item->index, line.units);
    any |= line.units > 0;
  }
  // An order of exactly the minimum meets it, whichever way the sum was rounded.
  const double minimum = terms.min_value[group] * (1 - 1e-12);
  if (!any || value >= minimum) return lines_;

  for (std::size_t i = 0; i < count; ++i) {
    if (!has_choice(i)) offers_[i].load(requests[i], terms, day);
  }
  const auto filled = filling_.solve(std::span(offers_).first(count), minimum);
  const auto [fill, wait] = filled.empty()
                                ? Alternatives{std::numeric_limits<double>::infinity(), 0}
                                : weigh(terms, group, requests, filled, value);
  for (std::size_t i = 0; i < count; ++i) {
    lines_[i].units = fill < wait ? filled[i] : 0;
    lines_[i].short_value = value;
    lines_[i].fill_cost = fill;
    lines_[i].wait_cost = wait;
  }
  return lines_;
}

// The costs of filling the order and of waiting, above that of buying just what the items ask for.
//
// Waiting only puts the filling off: by the next order day both ways have bought the same. So they
// differ by this cycle's cost alone. The exception is stock that will never sell, which is weighed
// against never ordering again.
Buyer::Alternatives Buyer::weigh(const BuyingTerms& terms, std::int64_t group,
                                 std::span<const Request> requests,
                                 std::span<const std::int64_t> filled, double value) {
  Alternatives costs{0, 0};
  double written_off = 0, next_value = value;
  for (std::size_t i = 0; i < requests.size(); ++i) {
    Offer& offer = offers_[i];
    const Item& item = *requests[i].item;
    const std::int64_t asked = lines_[i].asked;
    const double plain = offer.this_cycle(asked);
    double short_of = asked > 0 ? offer.going_without(asked) : 0;
    if (item.unmet == Unmet::kLost) {
      short_of = std::min(short_of, item.lost_sale_cost * static_cast<double>(asked));
    }
    costs.fill += offer.this_cycle(filled[i]) - plain;
    costs.wait += short_of;
    written_off += terms.unit_cost[item.index] * (offer.unsold(filled[i]) - offer.unsold(asked));
    next_value += terms.unit_cost[item.index] * offer.cycle_demand();
  }
  // Fewer orders are sent only in so far as waiting makes the next one larger than the minimum.
  const double minimum = terms.min_value[group];
  costs.fill += terms.order_cost[group] * std::clamp(next_value / minimum - 1, 0.0, 1.0);
  if (costs.fill >= costs.wait || written_off <= 0) return costs;

  Alternatives for_good{terms.order_cost[group], 0};
  for (std::size_t i = 0; i < requests.size(); ++i) {
    Offer& offer = offers_[i];
    for_good.fill += offer.total(filled[i]) - offer.total(0) + offer.this_cycle(0) -
                     offer.this_cycle(lines_[i].asked);
    for_good.wait += offer.never_buying(0) - offer.never_buying(filled[i]);
  }
  for_good.wait = std::max(for_good.wait, costs.wait);
  return for_good.fill >= for_good.wait ? for_good : costs;
}

}  // namespace pws
