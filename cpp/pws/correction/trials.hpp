// Short simulations of one item under several sets of levels, all on the same demand.
#pragma once

#include "pws/correction/pool_control.hpp"
#include "pws/planning/pool.hpp"
#include "pws/simulation/drawn_demand.hpp"
#include "pws/simulation/opening.hpp"
#include "pws/simulation/tally.hpp"

namespace pws {

// What a trial measures: the pool's surprise in cost and in units late, the network's cost, and its
// units late of all orders, of the short ones, and of each region's short ones.
enum Measure { kPoolCost, kPoolLate, kCost, kLate, kShortLate, kRegionLate };

// One set of levels, and what the runs so far made of it.
struct Trial {
  std::vector<std::int64_t> levels;  // For the cycles of the window.
  int runs = 0;
  std::vector<double> values;  // By run, batch and measure.

  // While the primary is low: what the regions hold, and the share of demand that their stock does
  // not shield. Both are means over days whose weights add up to `weight`.
  double held = 0, unshielded = 1, weight = 0;
  double stranded = 0;             // The stock that the pool goes without.
  std::vector<double> positions;   // The pool's, by cycle.
  std::vector<Lateness> expected;  // The pool's, by cycle.
};

struct Estimate {
  double mean = 0, error = 0;
  double slope = 0;  // How far the measure moves with the pool's.
};

// The cycles that are tried: all, or a stretch of them around the middle of the demand.
struct TrialWindow {
  int first = 0, end = 0;
};

class Trials {
 public:
  // Whether the pool is the whole truth about the item's fill rate, so that it needs no runs.
  static bool is_pool(const Item& item);

  // The allocation's tables, as a share of the memory that a thread may use.
  static double memory_share(const Item& item);
  static bool can_simulate(const Item& item) { return memory_share(item) <= 1; }

  // An item with a fill rate has no cost to measure.
  void load(const Item& item);

  // For another backorder cost and cap of the same item, on the same demand.
  void reload_costs(const Item& item);

  // Adds runs until the trial has so many. Run n meets the same demand in every trial.
  void run(Trial& trial, int runs);

  // A measure's daily mean over the first `runs`, and the cost of one trial less that of another
  // whose levels are about `shift` units lower.
  Estimate estimate(const Trial& trial, int measure, int runs) const;
  Estimate extra_cost(const Trial& trial, const Trial& less, double shift, int runs) const;

  // The share of a measure's units that are late, from all of a trial's runs. With no runs it is
  // the pool's share.
  Estimate late_share(const Trial& trial, int measure) const;

  // The units due a day in the class that a measure of lateness counts.
  double due(int measure) const { return due_[measure]; }
  Term daily() const { return {due_[kLate], vmr_}; }
  double orders_a_day() const;

  const Item& item() const { return item_; }
  const Pool& pool() const { return pool_; }
  TrialWindow window() const { return window_; }
  int runs_for(double days) const;

  // What has been simulated since `load`.
  double days_simulated() const { return days_simulated_; }

 private:
  // One run's, by region and class.
  struct Orders {
    int run = -1;
    std::vector<Path::Row> rows;
    std::vector<std::vector<std::int64_t>> storage;
  };

  int first_day() const { return item_.order_days[0]; }
  int end_day() const { return item_.arrival_day(item_.cycles()); }
  int batches() const { return static_cast<int>(batch_starts_.size()) - 1; }
  int measures() const { return static_cast<int>(due_.size()); }

  void load_due();
  void load_demand();
  const Orders& draw(int number);
  void simulate(const Trial& trial, const Orders& orders);
  void place_pool(Trial& trial);
  void count(Trial& trial, const Orders& orders);
  template <class Row>
  Estimate regress(const Trial& trial, int runs, double share, double shortage, double unseen,
                   Row row) const;

  Item item_;  // With the order days of the window alone.
  TrialWindow window_;
  std::vector<int> batch_starts_;  // Each batch's first cycle, and then the number of cycles.
  std::vector<double> due_;
  double vmr_ = 1, exposed_ = 0;  // Of all demand, and the mean of the regions' A.
  double shortage_days_ = 0;      // About how long one shortage lasts.
  double shortage_units_ = 0;     // About how deep it goes.
  std::vector<double> shares_;    // Of all demand, by region.
  double days_simulated_ = 0;
  bool has_allocator_ = false;

  Pool pool_;
  Allocator allocator_;
  DrawnDemand demand_;
  PoolControlVariate pool_control_;
  OrderControlVariate order_control_;
  SteadyOpening steady_;
  Stock opening_;
  Path path_;
  Tally tally_;
  std::vector<double> weights_;
  std::vector<Orders> kept_;  // The first runs' orders, which every trial meets.
};

}  // namespace pws
