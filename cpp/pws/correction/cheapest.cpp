#include "pws/correction/cheapest.hpp"

#include <cmath>
#include <utility>

namespace pws {
namespace {

using namespace trial_length;

// The cost should rise by about kRise from the middle of three shifts to either end. Much less is
// lost in the noise, and much more hides where the least is.
constexpr double kRise = 0.04, kMostRise = 0.12;
constexpr double kFirstStep = 0.6;  // In spreads.
constexpr int kMostMoves = 24, kMostNarrowings = 2;

// The search ends once even all its days would earn the trials less trust than about this.
constexpr double kLeastTrust = 0.3;

class CostSearch {
 public:
  explicit CostSearch(Shifts& shifts)
      : shifts_(shifts), runs_(shifts.trials().runs_for(kFirstDays)) {}

  double solve(double loss) {
    const double start = shifts_.trials().days_simulated();
    centre(0, kFirstStep * shifts_.spread());
    for (int narrowings = 0;;) {
      walk();
      const Least least = interpolate();
      // The formulas and the trials each count in proportion to their precision.
      const double noise = least.error / shifts_.formula_error(), trust = 1 / (1 + noise * noise);
      const double spent = shifts_.trials().days_simulated() - start;
      if (least.rise > kMostRise && high_ - low_ > 3 && narrowings++ < kMostNarrowings) {
        centre(least.shift, (high_ - low_) / 2 * std::sqrt(kRise / least.rise));
      } else if (trust * least.loss > loss && trust * kLevelDays > kLeastTrust * spent &&
                 spent < kLevelDays) {
        const int left = shifts_.trials().runs_for((kLevelDays - spent) / 3);
        runs_ += std::min(runs_, left);
      } else {
        return std::round(trust * least.shift);
      }
    }
  }

 private:
  struct Least {
    double shift = 0, error = 0;
    double loss = 0, rise = 0;  // As shares of the cost: to expect from the error, and to the ends.
  };

  void centre(double shift, double step) {
    middle_ = std::round(shift);
    step = std::max(std::round(step), 1.0);
    low_ = std::max(middle_ - step, shifts_.lowest());
    high_ = middle_ + step;
  }

  // The cost of one more unit of level, between two shifts.
  Estimate slope(double from, double to) {
    const Estimate rise = shifts_.trials().extra_cost(shifts_.at(to, runs_),
                                                      shifts_.at(from, runs_), to - from, runs_);
    return {rise.mean / (to - from), rise.error / (to - from)};
  }

  // Moves the three shifts downhill until the middle one is the cheapest, in ever longer strides.
  void walk() {
    for (int moves = 0; moves < kMostMoves && std::abs(middle_) < 4 * shifts_.formula_error();
         ++moves) {
      const double growth = moves == 0 ? 1 : 2;
      if (slope(middle_, high_).mean < 0) {
        low_ = std::exchange(middle_, high_);
        high_ += growth * (middle_ - low_);
      } else if (low_ < middle_ && slope(low_, middle_).mean > 0) {
        high_ = std::exchange(middle_, low_);
        low_ = std::max(low_ - growth * (high_ - middle_), shifts_.lowest());
      } else {
        return;
      }
    }
  }

  Least interpolate() {
    const double cost = shifts_.trials().estimate(shifts_.at(middle_, runs_), kCost, runs_).mean;
    if (cost <= 0) return {middle_};
    const Estimate after = slope(middle_, high_);
    if (low_ == middle_) return {middle_, 0, 0, after.mean * (high_ - middle_) / cost};
    const Estimate before = slope(low_, middle_);
    const double span = (high_ - low_) / 2, bend = (after.mean - before.mean) / span;
    if (!(bend > 0)) return {middle_, span, 1};

    // A unit costs h0 to hold, and what it saves falls about exponentially with the level.
    const auto log_saving = [&](Estimate slope) {
      return std::log(std::max(1 - slope.mean / shifts_.holding_cost(), 0.05));
    };
    const double fall = log_saving(before) - log_saving(after);
    const double part = fall > 0 ? std::clamp(log_saving(before) / fall, 0.0, 1.0) : 0.5;
    const double error = slope(low_, high_).error / bend;
    return {span == 1 ? middle_ : (low_ + middle_) / 2 + part * span, error,
            bend * error * error / 2 / cost, bend * span * span / 2 / cost};
  }

  Shifts& shifts_;
  int runs_;
  double low_ = 0, middle_ = 0, high_ = 0;
};

}  // namespace

double cheapest_shift(Shifts& shifts, double loss) {
  return shifts.spread() > 0 && shifts.formula_error() > 0 ? CostSearch(shifts).solve(loss) : 0;
}

}  // namespace pws
