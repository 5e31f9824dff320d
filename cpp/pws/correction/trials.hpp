// Short simulations of one item under several sets of levels, all on the same demand.
#pragma once

#include "pws/correction/order_control.hpp"
#include "pws/correction/regression.hpp"
#include "pws/correction/system_control.hpp"
#include "pws/simulation/drawn_demand.hpp"
#include "pws/simulation/opening.hpp"
#include "pws/simulation/tally.hpp"

namespace pws {

// What a trial measures for each day: the cost, the part of it that large orders which passed the
// primary's stock should explain, and the units late of all orders, of the short ones, and of each
// region's short ones.
enum Measure { kCost, kCostControl, kLate, kShortLate, kRegionLate };

// One set of levels, and what the runs so far made of it.
struct Trial {
  std::vector<std::int64_t> levels;  // For the cycles of the window.
  int runs = 0;
  std::vector<SystemControlVariate::Days> controls;  // By run and batch.
  std::vector<double> values;                        // By run, batch and measure.
};

// The cycles that are simulated: all, or about a year of them around the middle of the demand.
struct TrialWindow {
  static TrialWindow of(const Item& item);

  int first = 0, end = 0;
};

class Trials {
 public:
  // Whether the allocation's tables would fit in the memory that a thread may use.
  static bool can_simulate(const Item& item);

  // `share` is roughly the share of days on which the system should run short.
  void load(const Item& item, double share);

  // For another backorder cost and cap of the same item. Earlier trials no longer compare.
  void reload_costs(const Item& item);

  // Adds runs until the trial has so many. Run n meets the same demand in every trial.
  void run(Trial& trial, int runs);

  // A measure's mean over the first `runs`, and the cost of one trial less that of another
  // whose levels are about `shift` units lower.
  Estimate estimate(const Trial& trial, int measure, int runs) const;
  Estimate extra_cost(const Trial& trial, const Trial& less, double shift, int runs) const;

  // The units due a day in the class that a measure of lateness counts.
  double due(int measure) const { return due_[measure]; }

  TrialWindow window() const { return window_; }
  int runs_for(double days) const;

  // What has been simulated since `load`.
  double days_simulated() const { return days_simulated_; }

 private:
  int first_day() const { return item_.order_days[0]; }
  int end_day() const { return item_.arrival_day(item_.cycles()); }
  int batches() const { return static_cast<int>(batch_starts_.size()) - 1; }
  int measures() const { return static_cast<int>(due_.size()); }

  void load_due();
  void simulate(const Trial& trial, int number);
  void count(Trial& trial);
  Observation row(const Trial& trial, int measure, int index) const;

  Item item_;  // With the order days of the window alone.
  TrialWindow window_;
  std::vector<int> batch_starts_;  // Each batch's first cycle, and then the number of cycles.
  std::vector<double> due_;
  double shortage_days_ = 0;  // About how long one shortage lasts.
  double days_simulated_ = 0;

  Allocator allocator_;
  DrawnDemand demand_;
  SystemControlVariate system_control_;
  OrderControlVariate order_control_;
  Stock opening_;
  Path path_;
  Tally tally_;
  std::vector<std::vector<std::int64_t>> orders_;  // The run's, by region and class.
  std::vector<std::int64_t> placed_;               // The run's orders by day, over all regions.
};

}  // namespace pws
