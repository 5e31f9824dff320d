// One day's purchases and transfers, decided from reported stock by the step that the simulator
// runs.
#pragma once

#include "pws/buying/buyer.hpp"
#include "pws/operations/alerts.hpp"

namespace pws {

struct Today {
  std::int64_t placed(std::int64_t item) const {
    return placed_today.empty() ? 0 : placed_today[item];
  }

  int day = 0;
  Allocation allocation = Allocation::kMyopic;
  bool counts_all = false;  // Whether the position is the paper's, with all regional stock in it.
  StockReport stock;

  // By item: the level of the last planned cycle ordered by today, or else of the first.
  std::span<const std::int64_t> levels;

  // By item: how much of what is owed was ordered today. Empty if today's demand is yet to come.
  std::span<const std::int64_t> placed_today;

  // By item: whether it missed an order day. Today then stands in for that day, and its level
  // is that of a cycle from today to the next order day.
  std::span<const bool> catching_up;

  // By item: whether its purchase will go on no order.
  std::span<const bool> held;

  BuyingTerms terms;
};

// An item's order days around a day, whether or not the forecast reaches them.
struct OrderDays {
  static constexpr int kNone = std::numeric_limits<int>::min();
  int before = kNone, after = kNone;
  bool today = false;
  bool planned = false;  // Whether the forecast covers a purchase that lasts until `after`.
};

OrderDays order_days_around(const Item& item, int day);

struct Moves {
  std::span<std::int64_t> transfers, express, returns;  // By item and region. The rest are by item.
  std::span<std::int64_t> purchases;

  // What the position leaves out: units owed that a later order day can supply, and, on an order
  // day, units on order that come too late for its cycle and regional stock that cannot be used.
  std::span<std::int64_t> owed_later, too_late, unusable;

  // On an order day, what is taken off the level for the sales that will be lost before the
  // arrival.
  std::span<std::int64_t> lowered;

  std::span<OrderLine> lines = {};  // If there are terms. They start as zeros.
};

struct ItemCrossShipment {
  std::int64_t item;
  int from, to;
  std::int64_t units;
};

// The results that are too rare for a cell each, in the order of their items.
struct Lists {
  std::vector<Alert> alerts;
  std::vector<ItemCrossShipment> cross_shipments;
};

Lists decide(const Catalogue& catalogue, const Today& today, const Execution& execution,
             const Moves& moves);

}  // namespace pws
