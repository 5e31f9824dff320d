// What a planner should look at today.
#pragma once

#include "pws/operations/day_step.hpp"

namespace pws {

struct Alert {
  enum Kind { kRunOut, kStranded, kExcess, kUnplanned };

  std::int64_t item = 0;
  Kind kind = kRunOut;
  int warehouse = kPrimary;
  int day = 0;  // When it is likely to begin.
  double units = 0;
  double cost = 0;  // The cost to expect if nobody acts, by which alerts are ranked.
};

// A customer's order that a stock report dates, by the day on which it must leave the primary.
struct Booking {
  std::int64_t units = 0;
  int leave_day = 0;
};

// One item's day, after its step.
struct Situation {
  const Item& item;
  const Stock& stock;
  const DayStep& step;
  const RegionalTables& tables;
  std::span<const Booking> reserved;  // Taken out of the primary's stock ahead of their day.
  int day = 0;
  int first_unseen_day = 0;  // The first day whose orders are not in the stock.
  int cycle = 0;
  std::int64_t level = 0, position = 0;
};

void find_alerts(const Situation& now, std::vector<Alert>& found);

}  // namespace pws
