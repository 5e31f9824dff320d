// How suppliers sell: views of the arrays that pws.policy.planning.buying.BuyingTerms describes.
#pragma once

#include <algorithm>

#include "pws/model/item.hpp"

namespace pws {

struct BuyingTerms {
  // A group's items are decided together. An item with no minimum, order cost or break has none.
  static constexpr std::int64_t kNoGroup = -1;
  std::int64_t groups() const { return std::ssize(min_value); }
  std::int64_t group_of(std::int64_t item) const { return group.empty() ? kNoGroup : group[item]; }
  std::span<const std::int64_t> items_of(std::int64_t row) const {
    return members.first(offsets[row + 1]).subspan(offsets[row]);
  }

  // The items of this one's group, or else a view of `item` itself.
  std::span<const std::int64_t> bought_with(const std::int64_t& item) const {
    return group_of(item) == kNoGroup ? std::span(&item, 1) : items_of(group[item]);
  }

  // In a loop over the items, the first of a group does the work for all of it.
  bool leads(std::int64_t item) const { return bought_with(item)[0] == item; }

  bool has_breaks(std::int64_t item) const { return break_offsets[item] < break_offsets[item + 1]; }

  // The price of each unit in a purchase of this many.
  double price(std::int64_t item, std::int64_t units) const {
    double found = unit_cost[item];
    for (auto row = break_offsets[item]; row < break_offsets[item + 1]; ++row) {
      if (break_units[row] <= units) found = break_price[row];
    }
    return found;
  }

  // What a limit on stock adds to the daily cost of holding a unit, and how many units it has room
  // for beyond the plan's.
  double surcharge(const Item& item, int day) const {
    return weeks == 0 ? 0 : weight[item.index] * limit_price[cell(item, day)];
  }
  double room(const Item& item, int day) const {
    const auto largest = static_cast<double>(break_units[break_offsets[item.index + 1] - 1]);
    return limit_room[cell(item, day)] * largest;
  }

  std::span<const std::int64_t> group, last_sale_day;  // By item.
  std::span<const double> unit_cost, weight;           // By item.

  std::span<const std::int64_t> offsets, members;
  std::span<const double> min_value, order_cost;  // By group.

  std::span<const std::int64_t> break_offsets, break_units;
  std::span<const double> break_price;

  int weeks = 0;                                    // 0 without a limit on stock.
  std::span<const double> limit_price, limit_room;  // By primary and week.

 private:
  std::size_t cell(const Item& item, int day) const {
    return item.primary * weeks + std::min(day / kWeekDays, weeks - 1);
  }
};

}  // namespace pws
