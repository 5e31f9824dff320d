// Runs of one item under a plan, together with any items that are bought on the same orders.
#pragma once

#include <deque>
#include <optional>

#include "pws/buying/buyer.hpp"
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

// A part of a replay, whose day 0 follows the last day of the part before.
struct Stretch {
  int start = 0, days = 0;                // `start` counts from the replay's first day.
  std::span<const Stock> openings;        // By item. Unused in the first stretch.
  std::span<const std::int64_t> targets;  // By item, day and region. See Sharing.
};

struct Experiment {
  const Catalogue* catalogue = nullptr;
  PlanRows plan;
  BuyingTerms terms;
  Allocation allocation = Allocation::kMyopic;
  bool counts_all = false;  // See Policy.
  std::uint64_t seed = 0;
  std::span<const std::uint64_t> name_keys;
  std::optional<StockReport> stock;  // On day 0. Without it, an item opens at its first level.
  // The orders of each class by item, day and region. Without them, demand is drawn.
  std::optional<std::array<Field, 2>> orders;
  std::optional<Stretch> stretch;  // Without it, a run lasts as long as the plan.
};

// Holds one item at a time, and keeps its memory for the next.
class ItemRun {
 public:
  explicit ItemRun(const Experiment& experiment) : experiment_(experiment) {}

  void load(std::int64_t index);

  // Opens the path of the run with this number, and books its demand.
  void open(std::int64_t number);

  // The days on which the primary decides.
  int first_day() const {
    return experiment_.stock || experiment_.stretch ? 0 : item.order_days[0];
  }
  int end_day() const {
    return experiment_.stretch ? experiment_.stretch->days : item.arrival_day(item.cycles());
  }

  // What customers order in a run from first_day on, valid until the next call.
  Path::Row demand(const RunKeys& keys, int region, DemandClass kind);
  RunKeys keys(std::int64_t number) const {
    return {experiment_.seed, Key{experiment_.name_keys[item.index]}, number};
  }

  Item item;
  Path path;
  // For the purchases of the planned cycles: the item's part of the orders' cost, by value, and
  // what its price breaks saved.
  double order_cost = 0, discount = 0;

 private:
  const Experiment& experiment_;
  Policy policy_;
  Allocator allocator_;
  DrawnDemand drawn_;
  std::vector<std::int64_t> units_;
  SteadyOpening steady_;
  Stock opening_;
};

// An item and all that are bought with it, which keep step day by day.
class GroupRun {
 public:
  explicit GroupRun(const Experiment& experiment) : experiment_(experiment) {}

  // Returns the item's place in its group.
  std::size_t load(std::int64_t index);
  std::size_t size() const { return size_; }
  ItemRun& operator[](std::size_t k) { return members_[k]; }

  void run(std::int64_t number);

 private:
  void buy(int day);

  const Experiment& experiment_;
  std::int64_t group_ = BuyingTerms::kNoGroup;
  std::deque<ItemRun> members_;  // They point into themselves, and must not move.
  std::size_t size_ = 0;
  Buyer buyer_;
  std::vector<Request> requests_;
  std::vector<std::size_t> requesting_;  // The member behind each request.
  std::vector<std::int64_t> purchases_;  // By member.
};

}  // namespace pws
