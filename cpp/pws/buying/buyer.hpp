// One day's order to one supplier: its price breaks, and whether to fill it to the minimum or wait.
// The simulator and `today` both go through it.
#pragma once

#include "pws/buying/filling.hpp"

namespace pws {

// What is bought of an item, and why. Python reads these as a record array: see
// policy/daily/buying.py.
struct OrderLine {
  // What the level asks for in whole packs, then with any break, and then with any minimum.
  std::int64_t asked = 0, with_break = 0, units = 0;
  double break_saving = 0, break_holding = 0;

  // If the order was under its minimum, these are its value then and the costs of filling it and of
  // waiting.
  double short_value = 0, fill_cost = 0, wait_cost = 0;
};

// Whether an item may fill its supplier's order on a day that is none of its own order days.
bool may_fill(const Item& item, int day);

// Keeps its memory from one order to the next.
class Buyer {
 public:
  // Returns a line for each request, valid until the next call. The requests are for some or all of
  // the group's items.
  std::span<const OrderLine> decide(const BuyingTerms& terms, std::int64_t group, int day,
                                    std::span<const Request> requests);

 private:
  struct Alternatives {
    double fill, wait;
  };
  Alternatives weigh(const BuyingTerms& terms, std::int64_t group,
                     std::span<const Request> requests, std::span<const std::int64_t> filled,
                     double value);

  std::vector<OrderLine> lines_;
  std::vector<Offer> offers_;
  Filling filling_;
};

}  // namespace pws
