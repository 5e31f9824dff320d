#include "pws/correction/cheapest.hpp"

#include <cmath>
#include <utility>

namespace pws {
namespace {

using namespace trial_length;

// The cost should rise by about kRise from the middle of three shifts to either end. Much less is
// lost in the noise, and much more hides where the least is.
constexpr double kRise = 0.04, kMostRise = 0.12;
constexpr double kFirstStep = 0.6;    // In spreads.
constexpr double kSmallError = 0.11;  // In spreads too. It costs about 0.1%.
constexpr int kFewLevels = 8, kMostMoves = 24, kMostNarrowings = 2;

// The search ends once even all its days would earn the trials less trust than about this.
constexpr double kLeastTrust = 0.3;

class CostSearch {
 public:
  explicit CostSearch(Shifts& shifts)
      : shifts_(shifts),
        formula_error_(shifts.formula_error()),
        runs_(shifts.trials().runs_for(kFirstDays)) {}

  double solve(double loss) {
    if (formula_error_ < kSmallError * shifts_.spread()) return 0;
    const double start = shifts_.trials().days_simulated();
    centre(cheapest_of_few(), kFirstStep * shifts_.spread());
    for (int narrowings = 0;;) {
      walk();
      const Least least = interpolate();
      // The formulas and the trials each count in proportion to their precision.
      const double noise = least.error / formula_error_, trust = 1 / (1 + noise * noise);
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

  // A slow item's cost can dip at several levels, as one region after another gets a unit. If there
  // are few levels below the formulas', the search starts from the cheapest of them all.
  double cheapest_of_few() {
    double best = 0;
    for (double shift = -1; shifts_.lowest() >= -kFewLevels && shift > shifts_.lowest(); --shift) {
      const Estimate rise = slope(shift, best, 2 * runs_);
      if (rise.mean > rise.error) best = shift;
    }
    return best;
  }

  void centre(double shift, double step) {
    middle_ = std::round(shift);
    step = std::max(std::round(step), 1.0);
    low_ = std::max(middle_ - step, shifts_.lowest());
    high_ = middle_ + step;
  }

  // The cost of one more unit of level, between two shifts.
  Estimate slope(double from, double to, int runs) {
    const Estimate rise =
        shifts_.trials().extra_cost(shifts_.at(to, runs), shifts_.at(from, runs), to - from, runs);
    return {rise.mean / (to - from), rise.error / (to - from)};
  }

  // Moves the three shifts downhill until the middle one is the cheapest, in ever longer strides.
  void walk() {
    for (int moves = 0; moves < kMostMoves && std::abs(middle_) < 4 * formula_error_; ++moves) {
      const double growth = moves == 0 ? 1 : 2;
      if (slope(middle_, high_, runs_).mean < 0) {
        low_ = std::exchange(middle_, high_);
        high_ += growth * (middle_ - low_);
      } else if (low_ < middle_ && slope(low_, middle_, runs_).mean > 0) {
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
    const Estimate after = slope(middle_, high_, runs_);
    if (low_ == middle_) return {middle_, 0, 0, after.mean * (high_ - middle_) / cost};
    const Estimate before = slope(low_, middle_, runs_);
    const double span = (high_ - low_) / 2, bend = (after.mean - before.mean) / span;
    if (!(bend > 0)) return {middle_, span, 1};

    // A unit costs h0 to hold, and what it saves falls about exponentially with the level.
    const Item& item = shifts_.trials().item();
    const double holding = item.holding_cost * (1 + item.leftover_days / item.usual_cycle_days());
    const auto log_saving = [&](Estimate slope) {
      return std::log(std::max(1 - slope.mean / holding, 0.05));
    };
    const double fall = log_saving(before) - log_saving(after);
    const double part = fall > 0 ? std::clamp(log_saving(before) / fall, 0.0, 1.0) : 0.5;
    const double error = slope(low_, high_, runs_).error / bend;
    return {span == 1 ? middle_ : (low_ + middle_) / 2 + part * span, error,
            bend * error * error / 2 / cost, bend * span * span / 2 / cost};
  }

  Shifts& shifts_;
  double formula_error_;
  int runs_;
  double low_ = 0, middle_ = 0, high_ = 0;
};

}  // namespace

double cheapest_shift(Shifts& shifts, double loss) {
  return shifts.spread() > 0 ? CostSearch(shifts).solve(loss) : 0;
}

}  // namespace pws
