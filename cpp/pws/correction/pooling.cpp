#include "pws/correction/pooling.hpp"

#include <cmath>
#include <numeric>

#include "pws/model/shortage.hpp"

namespace pws {
namespace {

// Caps are tried by the chance of a miss that they leave to the region whose stock is worth most.
// These lie about 0.4 standard deviations apart.
constexpr double kMisses[] = {0.0012, 0.005, 0.016, 0.04, 0.09, 0.17, 0.28, 0.42, 0.6, 0.8, 1};
constexpr double kRefinements[] = {1.35, 1.15};

// The scan of caps ends at one that costs the first share more than the best. A higher cap must
// save the second.
constexpr double kClearlyDearer = 0.02, kSurely = 0.005;

// A level moves in steps of this many spreads, and the last one in half steps.
constexpr double kStep = 0.3;
constexpr int kMostSteps = 40;

// Each trial is long enough to see about so many orders and days of shortage, within these limits.
constexpr double kOrders = 8000, kDaysShort = 60, kLeastDays = 1500, kMostDays = 8000;

double mean_level(const Trial& trial) {
  const auto sum = std::accumulate(trial.levels.begin(), trial.levels.end(), std::int64_t{0});
  return static_cast<double>(sum) / static_cast<double>(trial.levels.size());
}

class PoolingSearch {
 public:
  PoolingSearch(Shifts& shifts, Item& item) : shifts_(shifts), item_(item) {
    const double days =
        std::max(kOrders * item.usual_vmr / item.usual_rate, kDaysShort / item.usual_shortfall());
    runs_ = shifts.trials().runs_for(std::clamp(days, kLeastDays, kMostDays));
  }

  double solve() {
    double worth = 0, least_miss = 1;
    for (const Region& region : item_.regions) {
      if (region.exposure_days() == 0) continue;
      worth = std::max(worth, std::min(item_.pooled_worth(region) * pool_reach(item_), 1.0));
      least_miss = std::min(least_miss, 1 - item_.target_share(region));
    }
    const auto dearer = [&](const Region& r) { return r.holding_cost > item_.holding_cost; };
    Choice best = descend(0, kStep);
    const double cost = shifts_.trials().estimate(best.trial, kCost, runs_).mean;
    const Choice start = best;
    // Tries a cap from `level` on, which it moves. Says whether the cap is clearly too dear.
    const auto attempt = [&](double cap, double& level) {
      plan_for(std::max(cap, 0.01));
      const Choice tried = descend(std::round(level - mean_level(shifts_.at(0, 0))), kStep);
      level = mean_level(tried.trial);
      const Estimate extra = extra_cost(tried.trial, best.trial);
      // More stock in the regions is harder to undo, so it must be surely cheaper.
      if (extra.mean + (cap > best.cap ? extra.error + kSurely * cost : 0) < 0) best = tried;
      return extra.mean - extra.error > kClearlyDearer * cost;
    };
    // Scans the caps on one side of the first, each from the level of the one before.
    const auto scan = [&](int rung, int by) {
      double level = mean_level(start.trial);
      while (0 <= rung && rung < std::ssize(kMisses) &&
             !attempt(1 - kMisses[rung] * worth, level)) {
        rung += by;
      }
    };
    const auto rung_of = [](double miss) {
      return static_cast<int>(std::ranges::lower_bound(kMisses, miss) - kMisses);
    };
    scan(rung_of(1.3 * least_miss), 1);
    if (best.cap == start.cap) scan(rung_of(least_miss / 1.3) - 1, -1);
    // Where a region's unit costs a premium, the best cap may lie well between two of those.
    for (const double factor : kRefinements) {
      if (!std::ranges::any_of(item_.regions, dearer)) break;
      const double miss = 1 - best.cap;
      for (const double tried : {miss * factor, miss / factor}) {
        double level = mean_level(best.trial);
        attempt(1 - tried, level);
      }
    }
    plan_for(best.cap);
    return descend(best.shift, kStep / 2).shift;
  }

 private:
  struct Choice {
    double cap, shift;
    Trial trial;
  };

  void plan_for(double cap) {
    item_.target_cap = cap;
    shifts_.replan(item_);
  }

  Estimate extra_cost(const Trial& trial, const Trial& other) {
    const double apart = std::max(std::abs(mean_level(trial) - mean_level(other)), 1.0);
    return shifts_.trials().extra_cost(trial, other, apart, runs_);
  }

  // Moves the level downhill from `shift`, at the item's present cap.
  Choice descend(double shift, double spreads) {
    const double step = std::max(std::round(spreads * shifts_.spread()), 1.0), start = shift;
    const auto falls = [&](double by) {
      return shift + by >= shifts_.lowest() &&
             extra_cost(shifts_.at(shift + by, runs_), shifts_.at(shift, runs_)).mean < 0;
    };
    for (const double by : {-step, step}) {
      for (int steps = 0; steps < kMostSteps && falls(by); ++steps) shift += by;
      if (shift != start) break;
    }
    return {item_.target_cap, shift, shifts_.at(shift, runs_)};
  }

  Shifts& shifts_;
  Item& item_;
  int runs_ = 0;
};

}  // namespace

double cheapest_cap_and_shift(Shifts& shifts, Item& item) {
  return PoolingSearch(shifts, item).solve();
}

}  // namespace pws
