// Runs of one item under a plan.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "pws/allocation/allocator.hpp"
#include "pws/demand/sampling/sampler.hpp"
#include "pws/model/catalogue.hpp"
#include "pws/model/item.hpp"
#include "pws/operations/stock.hpp"
#include "pws/simulation/opening.hpp"
#include "pws/simulation/path.hpp"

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
  const Path& run(std::int64_t number);

  // The days on which the primary decides.
  int first_day() const { return experiment_.stock ? 0 : item_.order_days[0]; }
  int end_day() const { return item_.arrival_day(item_.cycles()); }

  // What customers order in a run from first_day on, valid until the next call.
  Path::Row demand(const RunKeys& keys, int region, DemandClass kind);
  RunKeys keys(std::int64_t number) const;

 private:
  void load_samplers();

  const Experiment& experiment_;
  Item item_;
  LeadTime lead_time_;
  Allocator allocator_;
  std::vector<Sampler> samplers_;  // By region and class.
  std::vector<double> totals_, means_, vmrs_;
  std::vector<std::int64_t> units_;
  SteadyOpening steady_;
  Stock opening_;
  Path path_;
};

}  // namespace pws
