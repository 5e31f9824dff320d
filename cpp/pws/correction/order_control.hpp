// A control variate: how far each day's orders passed their stock, less what was to be expected.
//
// Where orders are rare and large, a short simulation sees few of them. But it sees the stock that
// they would meet on every day. Taking this surprise off the units late counts each day at its
// expectation. The surprise averages zero, since a day's orders do not depend on that stock.
#pragma once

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

  // Whether these orders are filled from the region's own stock alone.
  static bool is_exposed(const Region& region, DemandClass kind) {
    return kind == kShort && region.daily_exposure_days() > 0;
  }

 private:
  // E (orders - stock)+ by stock, for one day's orders. Days of nearly equal demand share a table.
  struct ExcessTable {
    double mean = 0;
    std::size_t offset = 0, size = 0;
  };
  struct DayTable {
    std::uint32_t table = 0;
    float scale = 0;
  };

  ExcessTable tabulate(Term demand);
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
  std::vector<ExcessTable> tables_;
  std::vector<double> excesses_;
  std::unordered_map<std::uint64_t, std::uint32_t> shared_;
};

}  // namespace pws
