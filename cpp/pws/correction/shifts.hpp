// One item's plan, and the trials of moving all its levels up or down.
#pragma once

#include <map>

#include "pws/correction/trials.hpp"
#include "pws/planning/planner.hpp"

namespace pws {

// A shift is a number of units added to the level of a cycle of average variance. In other cycles
// it scales with the standard deviation of demand.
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
  double formula_error() const { return formula_error_; }

  // Below this, all the levels are zero.
  double lowest() const { return lowest_; }

  // These convert a shift to and from the safety-factor offset that Planner takes.
  double safety_offset(double shift) const;
  double shift(double safety_offset) const { return safety_offset * deviation_; }

 private:
  void plan(const Item& item);

  Planner planner_;
  Trials trials_;
  std::span<const CyclePlan> plans_;
  std::map<double, Trial> tried_;
  double holding_cost_ = 0, deviation_ = 0, spread_ = 0, formula_error_ = 0, lowest_ = 0;
};

}  // namespace pws
