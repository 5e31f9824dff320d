// Serves one region's customers from the other regions' shelves.
#pragma once

#include "pws/operations/surplus.hpp"

namespace pws {

struct CrossShipment {
  int from = 0, to = 0;
  std::int64_t units = 0;
};

class CrossShipping {
 public:
  // Starts a round on `day`. Demand from `first_unseen_day` on is still to come, and the next
  // transfers leave on `leave_day` if the primary has stock.
  void open(Warehouses& now, int day, int first_unseen_day, int leave_day);

  // Serves up to `units` of a region's orders that would otherwise cost `alternative` each, and
  // returns how many. They come off the givers' shelves and positions.
  std::int64_t rescue(int region, std::int64_t units, double alternative);

  // Serves the region's late orders for which that is cheaper than waiting, and returns how many.
  // They are added to its shelf and its position.
  std::int64_t relieve(int region);

  std::vector<CrossShipment> shipments;  // The caller clears it.

 private:
  template <class Alternative>
  std::int64_t serve(int region, std::int64_t units, Alternative alternative);
  int restocked_day(int region) const;
  TermSum unseen_demand(int region, int day) const;
  double all_out(int day);
  double worth(int region, std::int64_t unit);

  Warehouses* now_ = nullptr;
  int day_ = 0, first_unseen_day_ = 0, leave_day_ = 0;
  bool primary_has_stock_ = false;
  // By day from `day_`, as the shelves stood when `serve` began. It grows as it is asked for.
  std::vector<double> all_out_;
  TermSum all_demand_;
  std::int64_t all_cover_ = 0;
  SellOff sell_off_;
};

}  // namespace pws
