// What a planner should look at today.
#pragma once

#include "pws/operations/stock.hpp"
#include "pws/targets/regional_tables.hpp"

namespace pws {

struct Alert {
  enum Kind { kRunOut, kStranded, kExcess, kUnplanned };

  std::int64_t item = 0;
  Kind kind = kRunOut;
  int warehouse = kPrimary;
  int day = 0;  // When it is likely to begin.
  double units = 0;
  double cost = 0;  // If nobody acts. This ranks alerts of all kinds.
};

// A customer's order that a stock report dates, by the day on which it must leave the primary.
struct Booking {
  std::int64_t units = 0;
  int leave_day = 0;
};

// One item's day, after its purchase and its deliveries.
struct Situation {
  const Item& item;
  const Stock& stock;
  int day = 0;
  int first_unseen_day = 0;  // Of demand.
  int cycle = 0;
  std::int64_t level = 0, position = 0;
  std::int64_t primary_net = 0;
  std::span<const std::int64_t> positions;
  std::span<const Purchase> outstanding;
  const RegionalTables& tables;
  std::span<const Booking> reserved;  // Taken out of `primary_net` ahead of their day.
};

void find_alerts(const Situation& now, std::vector<Alert>& found);

}  // namespace pws
