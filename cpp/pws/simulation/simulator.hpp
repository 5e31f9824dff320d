// Runs under a plan, of one item and of a catalogue.
#pragma once

#include <optional>

#include "pws/buying/terms.hpp"
#include "pws/simulation/drawn_demand.hpp"
#include "pws/simulation/opening.hpp"

namespace pws {

// A plan's rows: item i's cycles are offsets[i] ... offsets[i+1]-1.
struct PlanRows {
  template <class T>
  std::span<const T> of(std::span<const T> column, const Item& item) const {
    return column.subspan(offsets[item.index], item.cycles());
  }

  std::span<const std::int64_t> offsets, levels;
  std::span<const double> expected_cost;
};

// Customers' orders by item, day and region.
struct Orders {
  // One region's orders of one class on days first ... end-1.
  Path::Row read(const Item& item, int region, DemandClass kind, int first, int end,
                 std::vector<std::int64_t>& scratch) const;

  Field units[2];  // By class.
};

struct Experiment {
  const Catalogue* catalogue = nullptr;
  PlanRows plan;
  BuyingTerms terms;
  Allocation allocation = Allocation::kMyopic;
  std::uint64_t seed = 0;
  std::span<const std::uint64_t> name_keys;
  std::optional<StockReport> stock;  // On day 0. Without it, an item opens at its first level.
  std::optional<Orders> replay;      // Without it, demand is drawn.
};

// Holds one item at a time, and keeps its memory for the next.
class Simulator {
 public:
  explicit Simulator(const Experiment& experiment) : experiment_(experiment) {}

  const Item& load(std::int64_t index);
  const Item& item() const { return item_; }
  Path& run(std::int64_t number);    // With no regard to minimums or breaks: see GroupSimulator.
  Path& start(std::int64_t number);  // For a caller that takes it from day to day.

  // The days on which the primary decides.
  int first_day() const { return experiment_.stock ? 0 : item_.order_days[0]; }
  int end_day() const { return item_.arrival_day(item_.cycles()); }

  // What customers order in a run from first_day on, valid until the next call.
  Path::Row demand(const RunKeys& keys, int region, DemandClass kind);
  RunKeys keys(std::int64_t number) const;

 private:
  Supplier open(std::int64_t number);
  Policy policy();

  const Experiment& experiment_;
  Item item_;
  Allocator allocator_;
  DrawnDemand drawn_;
  std::vector<std::int64_t> units_;
  SteadyOpening steady_;
  Stock opening_;
  Path path_;
};

// Means for a covered day.
struct Findings {
  // By item.
  std::span<double> holding, backorder, holding_error, backorder_error, cost_error;
  std::span<double> stockout_share, imbalance_share, no_order_share;
  std::span<double> lost, lost_sale_cost, express, express_cost;
  std::span<double> order_cost, discount;

  std::span<double> stock;         // By item and warehouse.
  std::span<double> due, on_time;  // By item, region and class.

  // As DailyTotals lays it out, with each item's units counted at its weight. Empty if not wanted.
  std::span<double> series;
  std::span<const double> weights;
};

void simulate(const Experiment& experiment, std::int64_t runs, const Execution& execution,
              const Findings& findings);

}  // namespace pws
