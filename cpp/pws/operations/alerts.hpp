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
  const Stock& stock;
  const DayStep& step;
  std::span<const Booking> reserved;  // Taken out of the primary's stock ahead of their day.
  int first_unseen_day = 0;           // The first day whose orders are not in the stock.
  std::int64_t level = 0;
  std::int64_t position = 0;  // With all regional stock, and before today's purchase.
};

class Alerts {
 public:
  // Adds the item's alerts to `found`.
  void find(const Situation& now);

  std::vector<Alert> found;

 private:
  void find_run_outs(const Situation& now);
  bool may_run_out(const Situation& now, int end) const;
  void add_primary_shortages(const Situation& now, int end);
  void add_shelf_shortage(const Situation& now, int region);
  void add(std::size_t warehouse, int day, double late);
  void find_stranded(const Situation& now, int region, std::int64_t usable);
  void find_excess(const Situation& now);

  Surplus surplus_;
  SellOff sell_off_;
  std::vector<Surplus::Split> splits_;  // By region, as is the next.
  std::vector<TermSum> leaving_;
  std::vector<Alert> shortages_;  // By warehouse, as is the next.
  std::vector<double> draws_;
};

}  // namespace pws
