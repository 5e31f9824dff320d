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

class OrderControlVariate {
 public:
  struct Surprise {
    double units = 0;
    double unit_days = 0;  // Each counts for the days that it would have to wait.
  };

  void load(const Item& item);

  // Takes a path that has been run. It must last for the calls that follow.
  void open(const Path& path);

  // For the orders that Tally::add counts with days first ... end-1: against the region's own
  // stock, and against that and the primary's. `placed` holds the run's orders of this region and
  // class from the first order day on.
  Surprise at_region(Path::Row placed, int region, int first, int end) const;
  Surprise at_primary(Path::Row placed, int region, DemandClass kind, int first, int end) const;

  // For a warehouse that holds `stock` on the morning of a day, and must ship all that was placed
  // from `order_day` on and has to leave that day. `orders` holds the run's, by region and class.
  Surprise at_pool(std::span<const Path::Row> orders, int order_day, int day,
                   std::int64_t stock) const;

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
  void meet(Path::Row placed, int row, int placed_day, std::int64_t stock, double wait,
            Surprise& surprise) const;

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
