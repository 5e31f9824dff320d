// A control variate: how far each day's orders passed their stock, less what was to be expected.
//
// Where orders are rare and large, a short simulation sees few of them. But it sees the stock that
// they would meet on every day. Taking this surprise off the units late counts each day at its
// expectation. The surprise averages zero, since a day's orders do not depend on that stock.
#pragma once

#include <array>
#include <unordered_map>

#include "pws/simulation/path.hpp"

namespace pws {

struct Lateness {
  double units = 0;
  double unit_days = 0;  // Each unit counts for the days that it has to wait.
};

class OrderControlVariate {
 public:
  void load(const Item& item);

  // Takes a path that has been run. It must last for the calls that follow.
  void open(const Path& path);

  // For the orders that Tally::add counts with days first ... end-1: against the region's own
  // stock, and against that and the primary's. `placed` holds the run's orders of this region and
  // class from the first order day on.
  Lateness at_region(Path::Row placed, int region, int first, int end) const;
  Lateness at_primary(Path::Row placed, int region, DemandClass kind, int first, int end) const;

  // For a warehouse that must ship all that is placed from `order_day` on, and that holds `stocks`
  // on the mornings from day `first` on.
  Lateness at_pool(Path::Row placed, int region, DemandClass kind, int order_day, int first,
                   Path::Row stocks) const;

  // Whether these orders are filled from the region's own stock alone.
  static bool is_exposed(const Region& region, DemandClass kind) {
    return kind == kShort && region.daily_exposure_days() > 0;
  }

 private:
  // For one day's orders, E (orders - stock)+ as a share of their mean. A table holds it by stock
  // for two nearby means, and serves all the days that lie between them.
  struct ExcessTable {
    std::uint32_t offset = 0, size = 0;
    int shift = 0;  // A row stands for 2^shift units.
  };
  struct DayTable {
    ExcessTable table;
    float low = 0, high = 0;  // The weights of the two means.
  };

  DayTable table_for(Term demand);
  ExcessTable tabulate(int step, double vmr);
  const DayTable* row(int region, DemandClass kind) const {
    return &cells_[static_cast<std::size_t>(2 * region + kind) * days_];
  }
  double surprise(const DayTable& day, std::int64_t placed, std::int64_t stock) const;

  const Item* item_ = nullptr;
  const Path* path_ = nullptr;
  int days_ = 0;
  std::vector<double> miss_days_;  // By region, for its own stock.
  // For each day, the first day on which a purchase that knows its orders can arrive, and the first
  // on which any purchase does.
  std::vector<int> answer_day_, next_delivery_;
  std::vector<DayTable> cells_;  // By region, class and day from the first order day.
  std::vector<std::array<float, 2>> excesses_;
  std::unordered_map<std::uint64_t, ExcessTable> tables_;  // By step and ratio.
  std::vector<double> chances_;
};

}  // namespace pws
