// A control variate: what a run's demand would have made late in a single warehouse.
//
// Most of a short simulation's noise is in how often the whole system ran low. The pool runs low on
// the same days, and its mean is known. So only the network's difference from it is left to chance.
#pragma once

#include "pws/correction/order_control.hpp"

namespace pws {

class PoolControlVariate {
 public:
  // Takes a run: its orders by region and class from the first order day on, its supplier, and the
  // position from which purchases in whole lots start. The orders must last for the next calls.
  void open(const Item& item, std::span<const Path::Row> orders, const Supplier& supplier,
            std::int64_t opening_position, std::int64_t lot);

  // For a cycle that buys up to `level`, of which the pool has `position`. The surprise in single
  // orders is taken off, as it is for the network.
  Lateness of(int cycle, std::int64_t level, std::int64_t position,
              const OrderControlVariate& order_control);

 private:
  // The orders that wait equally long at the primary, summed up to each day.
  struct Queue {
    int wait = 0;
    std::vector<std::int64_t> before;
  };

  const Item* item_ = nullptr;
  std::span<const Path::Row> orders_;
  std::vector<Queue> queues_;
  std::vector<int> arrivals_;         // By cycle, and within the days that are counted.
  std::vector<std::int64_t> stocks_;  // On each morning of a cycle.
  std::int64_t opening_position_ = 0, lot_ = 1;
};

}  // namespace pws
