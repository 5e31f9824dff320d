// One day's purchases and transfers, by the routines that the simulator uses.
#pragma once

#include "pws/allocation/allocator.hpp"
#include "pws/buying/buyer.hpp"
#include "pws/operations/alerts.hpp"

namespace pws {

struct Today {
  int day = 0;
  Allocation allocation = Allocation::kMyopic;
  StockReport stock;

  // By item: the level of the last planned cycle ordered by today, or else of the first.
  std::span<const std::int64_t> levels;

  // By item: how much of what is owed was ordered today. Empty if today's demand is yet to come.
  std::span<const std::int64_t> placed_today;

  // By item: not zero if it missed an order day. Today then stands in for that day, and its level
  // is that of a cycle from today to the next order day.
  std::span<const std::int64_t> catching_up;

  BuyingTerms terms = {};

  // By item, if there are terms: not zero if its stock is unknown, so that it is in no order.
  std::span<const std::int64_t> withheld = {};
};

// An item's order days around a day, whether or not the forecast reaches them.
struct OrderDays {
  static constexpr int kNone = std::numeric_limits<int>::min();
  int before = kNone;
  bool today = false;
  int after = kNone;
};

OrderDays order_days_around(const Item& item, int day);

struct Moves {
  std::span<std::int64_t> transfers, express;  // By item and region. The rest are by item.
  std::span<std::int64_t> purchases;

  // What the position leaves out: units owed that a later order day can supply, and, on an order
  // day, units on order that come too late for its cycle.
  std::span<std::int64_t> owed_later, too_late;

  // On an order day, what is taken off the level for the sales that will be lost before the
  // arrival.
  std::span<std::int64_t> lowered;

  std::span<OrderLine> lines = {};  // If there are terms. They start as zeros.
};

// Returns the alerts, worst first.
std::vector<Alert> decide(const Catalogue& catalogue, const Today& today,
                          const Execution& execution, const Moves& moves);

}  // namespace pws
