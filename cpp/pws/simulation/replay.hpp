// Real demand, met stretch by stretch under a policy that changes between stretches.
#pragma once

#include "pws/simulation/simulator.hpp"
#include "pws/simulation/tally.hpp"

namespace pws {

// Its experiment's day 0 follows the last day of the stretch before, and replays demand.
struct Stretch {
  int days = 0;
  // By item, day and region. If there are any, they do the allocating.
  std::span<const std::int64_t> targets;
  std::span<std::int64_t> purchases;  // Written, by item and day.
  std::span<std::int64_t> transfers;  // Written, by item, day and region.
};

class Replay {
 public:
  // The first stretch opens at its levels. Each item is counted from its first arrival on.
  void advance(const Experiment& experiment, const Stretch& stretch, const Execution& execution);

  struct State {
    Stock stock;
    Tally tally;
    int first_arrival = 0;
  };
  const std::vector<State>& states() const { return states_; }

 private:
  std::vector<State> states_;
  int day_ = 0;
};

}  // namespace pws
