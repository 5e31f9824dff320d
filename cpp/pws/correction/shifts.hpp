// One item's plan, and the trials of moving all its levels up or down.
#pragma once

#include <map>

#include "pws/correction/trials.hpp"
#include "pws/planning/planner.hpp"

namespace pws {

// A shift is in units in a cycle of average variance. In others it scales as the demand's spread.
class Shifts {
 public:
  explicit Shifts(Method method) : planner_(method) {}

  // `share` is as Trials::load takes it.
  void load(const Item& item, double share);

  // Plans the same item again at another backorder cost and cap, and forgets the trials.
  void replan(const Item& item);

  // The trial of a shift, with at least so many runs.
  const Trial& at(double shift, int runs);

  const Trials& trials() const { return trials_; }
  double holding_cost() const { return holding_cost_; }

  // The standard deviation of the system's stock at a cycle's end. Zero if there is no demand.
  double spread() const { return spread_; }

  // The standard deviation of the error that the formulas' levels may have.
  double doubt() const { return doubt_; }

  // Below this, all the levels are zero.
  double lowest() const { return lowest_; }

  // To and from the nudge that Planner takes.
  double nudge(double shift) const;
  double shift(double nudge) const { return nudge * deviation_; }

 private:
  void plan(const Item& item);

  Planner planner_;
  Trials trials_;
  std::span<const CyclePlan> plans_;
  std::map<double, Trial> tried_;
  double holding_cost_ = 0, deviation_ = 0, spread_ = 0, doubt_ = 0, lowest_ = 0;
};

}  // namespace pws
