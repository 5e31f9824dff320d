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
  // Returns the level to buy up to, which is at most `level`. The position includes the
  // `outstanding` purchases.
  std::int64_t level(const Item& item, int cycle, std::int64_t level, std::int64_t position,
                     std::span<const Purchase> outstanding);

  // Up to this level the projection is exact, unit by unit. Above it, lumpy demand is counted in
  // steps of several units, and smooth demand is taken as normal.
  static constexpr int kMostSteps = 64;

  // The chances of each demand, kept for the later orders that look at the same days.
  struct Chances {
    static constexpr int kMargin = 8;  // The zeros that pad each end of `values`.
    Term demand{-1};
    int size = 0;
    double values[kMostSteps + 2 * kMargin] = {};
  };

  // What does not depend on the stock, kept for the next run of the same cycle. Demand and stock
  // are in steps.
  struct CycleSetting {
    const Catalogue* catalogue = nullptr;
    std::int64_t item = 0, level = 0;
    int order_day = 0;
    double backorder_cost = 0;

    int days = 0;  // The days that the cycle covers.
    bool normal = false;
    std::int64_t step = 1, top = 0, lot = 1;  // `top` is the level, and `lot` the least purchase.
    std::vector<TermSum> drawn;  // The demand from the order day to each day up to the arrival.
    Term cycle_demand;

    // The part of a lot that the cycle is expected to need, on top of each stock at the arrival
    // from -kMargin up.
    // A lot is bought only if more than `allowed` of it is expected to be needed.
    std::vector<double> needed;
    double allowed = 0;
  };

 private:
  struct Delivery {
    int day = 0;
    std::int64_t units = 0;
  };

  std::int64_t project_avx2(const CycleSetting& setting, std::int64_t on_hand);
  std::int64_t project_tabled(const CycleSetting& setting, std::int64_t on_hand);
  const CycleSetting& setting(const Item& item, int cycle, std::int64_t level);

  template <class Sales>
  double allowed(const Item& item, int cycle, const CycleSetting& setting);
  template <class Sales>
  std::int64_t project(const CycleSetting& setting, std::int64_t on_hand);

  std::vector<CycleSetting> settings_;  // By cycle.
  std::vector<Delivery> deliveries_;
  std::vector<Chances> chances_;
};

}  // namespace pws
