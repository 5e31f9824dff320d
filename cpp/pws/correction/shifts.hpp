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

  void load(const Item& item);

  // Plans the same item again at another backorder cost and cap, and forgets the trials.
  void replan(const Item& item);

  // The trial of a shift, with at least so many runs.
  Trial& at(double shift, int runs);

  // Writes a shift's levels to `out`, and returns them.
  std::span<const std::int64_t> levels(double shift, std::vector<std::int64_t>& out) const;

  Trials& trials() { return trials_; }

  // The standard deviation of the system's stock at a cycle's end. Zero if there is no demand.
  double spread() const { return spread_; }

  // The standard deviation of the error that the formulas' levels may have.
  double formula_error();

  // The shift that makes up for what the regions keep from other orders while the primary is low.
  double kept_in_regions();

  // Below this, all the levels are zero.
  double lowest() const { return lowest_; }

  // A shift as the safety-factor offset that Planner takes.
  double safety_offset(double shift) const;

 private:
  void plan(const Item& item);

  Planner planner_;
  Trials trials_;
  std::span<const CyclePlan> plans_;
  std::map<double, Trial> tried_;
  double deviation_ = 0, spread_ = 0, lowest_ = 0;
};

}  // namespace pws
