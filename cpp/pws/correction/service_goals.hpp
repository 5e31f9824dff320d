// Meets an item's fill rates, and its regions' floors, by simulation.
#pragma once

#include <optional>

#include "pws/correction/shifts.hpp"

namespace pws {

// The share of a measure's units that may be late.
struct ServiceGoal {
  int measure = kLate;
  double allowed = 0;
};

class ServiceSearch {
 public:
  // Goals for which nothing is due are dropped.
  ServiceSearch(Shifts& shifts, std::vector<ServiceGoal> goals);

  // Moves the item's backorder cost, and its cap unless `keeps_cap`, and returns the least shift
  // that then meets the goals. If none does, the item and `shift` stay as they were.
  double meet(Item& item, double shift, bool keeps_cap);

  // For floors: the least shift from `shift` up that meets the goals, or else `shift`.
  double raise(double shift);

  // The share of a measure's units that are on time at a shift near the last one found.
  double fill_rate(int measure, double shift);

 private:
  double late_share(int measure, double shift);
  double miss(double shift);
  void calibrate(double shift);
  void settle_cost(Item& item, double shift, bool keeps_cap);
  std::optional<double> settle_shift(double shift, double lowest);
  std::optional<double> cross(double shift, double lowest);

  Shifts& shifts_;
  std::vector<ServiceGoal> goals_;
  // True if some level is known to meet the goals. Raising the level may then gain nothing until
  // every region can have a pack, so the search goes on.
  bool level_suffices_ = false;
  int runs_;  // The runs of each trial in a search.
  // By measure: the share late in many runs over that in `runs_`, where they were last compared.
  std::vector<double> factors_;
};

}  // namespace pws
