// Look-ahead levels. The slope of W_k is g_k(y) = f_k(y) + E g_{k+1}(y - D_k), where f_k is the
// slope of F_k and g_{k+1} counts as zero below its own level. So a cycle's slopes matter to
// earlier cycles only from its level up to its reach: the most stock that they can leave over.
// Mostly the reach is below the level, and there is nothing to do.
#pragma once

#include <array>

#include "pws/demand/convolution.hpp"
#include "pws/planning/cycle.hpp"

namespace pws {

class Lookahead {
 public:
  void start(const Cycle& cycle);

  // The last cycle that can bear on the level of `cycle`, which has just been added.
  int horizon(Cycle& cycle) const;

  // Takes each cycle in turn, loaded and with its myopic level found.
  void add(Cycle& cycle);

  // Takes each cycle again, from the last back, and returns its level. Where the level is below the
  // myopic one, it is returned with its cycle loaded.
  std::int64_t settle(Cycle& cycle, int index);

  // Whether a level was closer to a tie than the neglected chances allow.
  bool in_doubt() const { return in_doubt_; }

 private:
  // Slopes from `first` on. Each stands for `step` levels, which is 1 up to 16,384 levels.
  struct Slopes {
    std::int64_t first = 0, step = 1;
    std::size_t offset = 0, count = 0;

    std::int64_t middle(std::size_t i) const {
      return first + static_cast<std::int64_t>(i) * step + (step - 1) / 2;
    }
  };

  struct PendingCycle {
    std::int64_t myopic = 0, reach = -1;
    double slope_before = 0;
    double error = 0, neglected = 0;  // Bounds on the error in its slopes and in omitting them.
    Slopes slopes;
  };

  // Chernoff's bounds on the stock left over, at several tilts, so that one suits any scale.
  struct Reach {
    static constexpr std::array kTilts{4.0,      1.0,       1 / 4.0,   1 / 16.0,
                                       1 / 64.0, 1 / 256.0, 1 / 2048.0};
    std::array<double, kTilts.size()> bound, fall_per_unit;
    double highest = -1;

    void raise(double level, double rarity);
    void fall(std::span<const Term> demand);
    std::int64_t value() const;
  };

  Slopes tabulate(Cycle& cycle, std::int64_t first, std::int64_t last);
  void load_demand(Cycle& cycle, int index, std::int64_t most);
  double future_slope(std::int64_t y) const;
  void add_future(const Slopes& slopes);
  bool rises(double slope);

  std::vector<PendingCycle> pending_;
  std::vector<double> values_;  // The storage of all Slopes.
  Reach reach_;
  Slopes next_;  // g of the cycle settled last.
  std::int64_t least_demand_ = 0;
  std::vector<double> probabilities_, cumulative_;  // D's, from least_demand_ on.
  std::vector<double> each_level_;                  // next_, with no steps.
  Convolution convolution_;
  double rarity_ = 0, rare_ = 0;      // `rare_` is the chance that leftovers pass the reach.
  double error_ = 0, neglected_ = 0;  // Summed over the cycles that bear on next_.
  bool in_doubt_ = false;
};

}  // namespace pws
