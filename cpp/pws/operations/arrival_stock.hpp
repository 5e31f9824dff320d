// What an order day buys up to when sales are lost.
//
// A level supposes that all demand before the order's arrival is met from today's position. Where
// the shelf is empty before a delivery, some of it is lost, and more stock is left at the arrival
// than the position shows. So the stock is projected, delivery by delivery, and the level is
// lowered until the cycle has the same risk of ending short.
#pragma once

#include "pws/operations/stock.hpp"

namespace pws {

class ArrivalStock {
 public:
  // At most `level`. The position includes the `outstanding` purchases.
  std::int64_t level(const Item& item, int cycle, std::int64_t level, std::int64_t position,
                     std::span<const Purchase> outstanding);

  // Up to this level the projection is exact, unit by unit. Above it, demand is taken as normal.
  static constexpr int kMostTabled = 96;

 private:
  // What does not depend on the stock, kept for the next run of the same cycle.
  struct Setting {
    const Catalogue* catalogue = nullptr;
    std::int64_t item = 0, level = 0;
    int order_day = 0;
    double backorder_cost = 0;

    std::vector<TermSum> drawn;  // From the order day up to each day until the arrival.
    Term cycle_demand;
    double allowed = 0;  // Units of the least purchase that the cycle may be expected to need.
  };

  struct Delivery {
    int day = 0;
    std::int64_t units = 0;
  };

  const Setting& setting(const Item& item, int cycle, std::int64_t level);

  template <class Sales>
  void prepare(const Item& item, int cycle, Setting& setting) const;
  template <class Sales>
  std::int64_t project(const Item& item, const Setting& setting, std::int64_t on_hand) const;

  std::vector<Setting> settings_;  // By cycle.
  std::vector<Delivery> deliveries_;
};

}  // namespace pws
