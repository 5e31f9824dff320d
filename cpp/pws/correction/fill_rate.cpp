#include "pws/correction/fill_rate.hpp"

#include <cmath>
#include <numeric>

#include "pws/demand/quick_cumulative.hpp"
#include "pws/model/search.hpp"
#include "pws/planning/balanced.hpp"
#include "pws/targets/floors.hpp"

namespace pws {
namespace {

// A trial first runs for so many days, or orders. Runs are added, up to kMostRuns, until its fill
// rate has a standard error of kFillRateError.
constexpr double kFirstDays = 200, kFirstOrders = 8, kFillRateError = 0.002;
constexpr int kMostRuns = 32;

// A level is raised where the orders that the primary serves are late this many times as often as
// their cost calls for, and more often than those that the regions serve.
constexpr double kTooOften = 2;

// Backorder costs are tried on a grid of log(b / h0), whatever the target. So a harder target
// moves along the same trials, and noise cannot lower its level.
constexpr double kGridStep = 0.5;

// Regions take whole units or packs, so their service may jump between two costs. A gap that could
// hide a jump of this share is halved, up to so many times.
constexpr double kJump = 0.005;
constexpr int kHalvings = 4;

// The search aims this far below the share that may be late.
constexpr double kMargin = 0.025;

// A shift is found to within this part of the share late.
constexpr double kClose = 0.005;

// Under a given cap, the level stops rising once it leaves this part of that share to cure.
constexpr double kCurable = 0.1;

// An item that expects less than an order a century has stopped selling. It gets no stock for the
// sake of its fill rate.
constexpr double kLeastOrdersADay = 0.01 / kYearDays;

// The share of a measure's units that may be late.
struct Goal {
  int measure = kLate;
  double allowed = 0;
};
using Goals = std::vector<Goal>;

void add_goal(Goals& goals, const Trials& trials, int measure, double target) {
  if (target > 0 && trials.due(measure) > 0)
    goals.push_back({measure, (1 - target) * (1 - kMargin)});
}

Goals fill_rate_goals(const Trials& trials, const Item& item) {
  Goals goals;
  add_goal(goals, trials, kLate, item.catalogue->fill_rate(item.index));
  add_goal(goals, trials, kShortLate, item.catalogue->short_fill_rate(item.index));
  return goals;
}

// The units late over those allowed, for the goal that is hardest to meet.
double strain(const Trials& trials, const Trial& trial, const Goals& goals) {
  double worst = 0;
  for (const auto [measure, allowed] : goals) {
    worst = std::max(worst, trials.late_share(trial, measure).mean / allowed);
  }
  return worst;
}

// Adds runs while a goal's share is in doubt. With `roughly`, one far from its goal may stay so.
void refine(Trials& trials, Trial& trial, const Goals& goals, bool roughly) {
  if (!Trials::can_simulate(trials.item())) return;
  trials.run(trial, trials.runs_for(kFirstDays));
  // Only orders show how stock in the regions behaves, and a slow item sees few.
  if (trial.held >= 0.5) {
    const double days = kFirstOrders / std::max(trials.orders_a_day(), 0.005);
    trials.run(trial, std::min(trials.runs_for(days), kMostRuns / 2));
  }
  const auto in_doubt = [&](const Goal& goal) {
    const Estimate late = trials.late_share(trial, goal.measure);
    if (roughly && std::abs(late.mean - goal.allowed) > 3 * late.error + goal.allowed / 3)
      return false;
    return late.error > std::min(kFillRateError, std::max(late.mean, goal.allowed / 2) / 10);
  };
  while (trial.runs < kMostRuns && std::ranges::any_of(goals, in_doubt)) {
    trials.run(trial, std::min(trial.runs + trial.runs / 2 + 1, kMostRuns));
  }
}

Service service_of(const Trials& trials, const Trial& trial, double shift) {
  return {shift, 1 - trials.late_share(trial, kLate).mean,
          1 - trials.late_share(trial, kShortLate).mean};
}

// The least shift from `lowest` up that meets the goals in simulation, searching from `start`.
// It is `start` if none within reach does.
double least_shift(Shifts& shifts, const Goals& goals, double start, double lowest) {
  const double step = std::max(shifts.spread() / 16, 0.25);
  const Item& item = shifts.trials().item();
  const auto packs = static_cast<double>(item.transfer_pack * std::ssize(item.regions));
  const double highest = start + 16 * (shifts.spread() + packs);
  const double found = start + step * static_cast<double>(least_where(std::int64_t{0}, [&](auto n) {
                                 const double shift = start + step * static_cast<double>(n);
                                 if (shift < lowest || shift > highest) return shift > highest;
                                 refine(shifts.trials(), shifts.at(shift, 0), goals, true);
                                 return strain(shifts.trials(), shifts.at(shift, 0), goals) <= 1;
                               }));
  return found > highest ? start : found;
}

// The least shift in low ... high at which a falling `miss(levels)` is about zero or below it.
template <class Miss>
double solve_shift(const Shifts& shifts, double start, double low, double high, Miss miss) {
  constexpr int kMostTries = 16;
  Bracket bracket;
  std::vector<std::int64_t> levels;
  const auto at = [&](double shift) { return miss(shifts.levels(shift, levels)); };
  double shift = std::clamp(start, low, high), value = at(shift), slope = 1.8 / shifts.spread();
  for (int tries = 1; std::abs(value) > kClose; ++tries) {
    bracket.add(shift, value);
    if (tries == kMostTries || bracket.high - bracket.low < 0.05) {
      return bracket.closed() ? bracket.high : shift;
    }
    const double next =
        bracket.closed() ? bracket.inside() : std::clamp(shift + value / slope, low, high);
    if (next == shift) break;
    const double found = at(next);
    slope = std::max((value - found) / (next - shift), slope / 4);
    shift = next;
    value = found;
  }
  return shift;
}

double log_ratio(double late, double allowed) { return std::log((late + 1e-9) / (allowed + 1e-9)); }

double mean_level(std::span<const std::int64_t> levels) {
  return std::accumulate(levels.begin(), levels.end(), 0.0) / static_cast<double>(levels.size());
}

// More units are late than days are short, since an order needs stock for the whole of its lump.
// This is their ratio in an average cycle in which `share` of the units, or of the days, is late.
double lump_factor(const Item& item, Term daily, double share, bool of_units) {
  // Larger units make the search quick, and change the answer little.
  const double vmr = std::min(daily.vmr, 6.0);
  const double days = item.usual_lead_days() + 0.7 * item.usual_cycle_days();
  const double mean = daily.mean * days * vmr / daily.vmr;
  const Approximation before(Term{mean, vmr}), with_lump(Term{mean + vmr - 1, vmr});
  const double step = std::max(std::round(std::sqrt(mean * vmr) / 4), 1.0);
  double level = std::floor(mean);
  while ((of_units ? with_lump : before).over(level).chance > share) level += step;
  return (with_lump.over(level).chance + 1e-12) / (before.over(level).chance + 1e-12);
}

class FillRateSearch {
 public:
  FillRateSearch(Shifts& shifts, Item& item, bool keeps_cap)
      : shifts_(shifts),
        trials_(shifts.trials()),
        item_(item),
        keeps_cap_(keeps_cap),
        goals_(fill_rate_goals(trials_, item)),
        planned_(std::log(item.backorder_cost / item.holding_cost)) {}

  Service solve() {
    if (goals_.empty()) return measure_service(trials_, item_, shifts_.at(0, 0));
    if (Trials::is_pool(item_)) return solve_pool();
    auto [low, high] = straddle();
    for (int halvings = 0; low < high && may_jump(low, high); ++halvings) {
      if (halvings == kHalvings) return settle_at(high);
      const double middle = (low + high) / 2;
      (point(middle, false).strain > 1 ? low : high) = middle;
    }
    return low == high ? settle_at(high) : interpolate(low, high);
  }

 private:
  // The plan at one backorder cost, with no shift.
  struct Point {
    Trial trial;
    double shift = 0, strain = 0;
    bool tried = false, precise = false;
  };

  void plan_at(double ratio) {
    if (std::exchange(planned_, ratio) == ratio) return;
    set_backorder_ratio(item_, ratio, keeps_cap_);
    shifts_.replan(item_);
  }

  // At a high cost, hold-back may leave much more in the regions than the formulas allow for. Then
  // the primary runs short far too often, and a higher cost does not help. A short trial shows it.
  void place(Point& point) {
    Trial& trial = point.trial;
    shifts_.levels(0, trial.levels);
    if (!Trials::can_simulate(trials_.item())) return;
    trials_.run(trial, trials_.runs_for(kFirstDays));
    const auto late = [&](int measure) {
      return trials_.late_share(trial, measure).mean * trials_.due(measure);
    };
    double regional = 0, served = trials_.due(kLate);
    for (int r = 0; r < std::ssize(item_.regions); ++r) {
      if (item_.regions[r].daily_exposure_days() == 0) continue;
      regional += late(kRegionLate + r);
      served -= trials_.due(kRegionLate + r);
    }
    const double days_short = item_.usual_shortfall();
    const double usual =
        served * days_short * lump_factor(item_, trials_.daily(), days_short, false);
    const double excess =
        (late(kLate) - regional) / (std::max(kTooOften * usual, regional) + 1e-12);
    if (excess <= 1 || served < 1e-6 * trials_.due(kLate)) return;
    const double wanted = trials_.pool().late_share(trial.levels, trial.stranded) / excess;
    point.shift = std::round(solve_shift(shifts_, 0, 0, trial.stranded, [&](auto levels) {
      return log_ratio(trials_.pool().late_share(levels, trial.stranded), wanted);
    }));
    if (point.shift > 0) trial = shifts_.at(point.shift, 0);
  }

  const Point& point(double ratio, bool roughly) {
    Point& found = points_[ratio];
    if (found.precise || (found.tried && roughly)) return found;
    plan_at(ratio);
    if (!found.tried) place(found);
    // Only a cost that seems to be next to the answer is worth more runs at once.
    found.precise = !roughly || std::abs(log_ratio(strain(trials_, found.trial, goals_), 1)) < 0.25;
    if (found.precise) refine(trials_, found.trial, goals_, false);
    found.strain = strain(trials_, found.trial, goals_);
    found.tried = true;
    if (keeps_cap_) {
      const double curable = trials_.pool().late_share(found.trial.levels, found.trial.stranded);
      found.strain = std::min(found.strain, curable / (kCurable * goals_[0].allowed));
    }
    return found;
  }

  // Neighbours on the grid that miss and meet the goals, or twice the grid's end.
  std::pair<double, double> straddle() {
    const double least = std::ceil(std::log(kLeastBackorderRatio) / kGridStep) * kGridStep;
    const double most = std::floor(std::log(kMostBackorderRatio) / kGridStep) * kGridStep;
    double ratio = std::clamp(std::round(planned_ / kGridStep) * kGridStep, least, most);
    Bracket bracket;
    for (int tries = 1;; ++tries) {
      const double miss = log_ratio(point(ratio, true).strain, 1);
      if (ratio == (miss > 0 ? most : least)) return {ratio, ratio};
      bracket.add(ratio, miss);
      if (bracket.high - bracket.low == kGridStep) {
        const auto [low, high] = std::pair(bracket.low, bracket.high);
        const bool high_misses = point(high, false).strain > 1;
        if (!high_misses && point(low, false).strain > 1) return {low, high};
        // A rough trial misled, so the search starts again from the one that did.
        ratio = high_misses ? high : low;
        bracket = {};
        tries = 0;
        continue;
      }
      // The share late falls with about the 0.6th power of the cost.
      const double reach = std::clamp(miss / 0.6, -1.5 * tries, 1.5 * tries);
      const double next = bracket.closed() ? bracket.inside() : ratio + reach;
      ratio = std::clamp(std::round(next / kGridStep) * kGridStep,
                         std::max(bracket.low + kGridStep, least),
                         std::min(bracket.high - kGridStep, most));
    }
  }

  // Whether much of the gain from one cost to the other could come of one more unit or pack in the
  // regions. It cannot if the level accounts for it, or if orders are far larger than that.
  bool may_jump(double low, double high) {
    const Trial &worse = points_[low].trial, &better = points_[high].trial;
    const double pooled = trials_.pool().late_share(worse.levels, worse.stranded) -
                          trials_.pool().late_share(better.levels, better.stranded);
    const double step = static_cast<double>(item_.transfer_pack) / trials_.daily().vmr;
    return std::ranges::any_of(goals_, [&](const Goal& goal) {
      const double before = trials_.late_share(worse, goal.measure).mean;
      const Estimate after = trials_.late_share(better, goal.measure);
      const double gain = before - after.mean - after.slope * pooled - after.error;
      return before > goal.allowed && std::min(gain, step * before) > std::min(kJump, 0.4 * before);
    });
  }

  // At a jump, or at the grid's end. A goal that is passed by much gives back some of the level.
  Service settle_at(double ratio) {
    const Trial& trial = point(ratio, false).trial;
    const double start = points_[ratio].shift;
    plan_at(ratio);
    Goals spared = goals_;
    for (Goal& goal : spared) goal.allowed -= std::min(kJump, goal.allowed / 2);
    if (strain(trials_, trial, spared) >= 1) return service_of(trials_, trial, start);
    shifts_.at(start, 0) = trial;
    const double shift = least_shift(shifts_, spared, start, shifts_.lowest());
    return service_of(trials_, shifts_.at(shift, 0), shift);
  }

  // The cost goes part of the way from `low` to `high`, and the levels take the pool as far.
  Service interpolate(double low, double high) {
    const Point &worse = points_[low], &better = points_[high];
    const double part = (worse.strain - 1) / (worse.strain - better.strain);
    plan_at(std::lerp(low, high, part));
    const auto pooled = [&](std::span<const std::int64_t> levels) {
      return trials_.pool().late_share(levels, better.trial.stranded);
    };
    const double wanted = std::lerp(pooled(worse.trial.levels), pooled(better.trial.levels), part);
    std::vector<std::int64_t> levels;
    const double planned = mean_level(shifts_.levels(0, levels));
    const auto [least, most] =
        std::minmax({mean_level(worse.trial.levels), mean_level(better.trial.levels)});
    const double shift =
        solve_shift(shifts_, std::lerp(worse.shift, better.shift, part), least - planned,
                    most - planned, [&](auto tried) { return log_ratio(pooled(tried), wanted); });
    const double beyond = pooled(shifts_.levels(shift, levels)) - wanted;
    // Where a few cycles have most of the demand, the mean level may not bring the pool along.
    const double slack = std::min(kJump / 2, goals_[0].allowed / 10) + 2 * kClose * wanted;
    if (beyond > slack) return settle_at(high);
    const auto fill_rate = [&](int measure) {
      const Estimate late = trials_.late_share(better.trial, measure);
      const double between =
          std::lerp(trials_.late_share(worse.trial, measure).mean, late.mean, part);
      return std::clamp(1 - between - late.slope * beyond, 0.0, 1.0);
    };
    return {shift, fill_rate(kLate), fill_rate(kShortLate)};
  }

  // The cost need only come near, since the formula gives the shift that does the rest.
  Service solve_pool() {
    const auto miss = [&](std::span<const std::int64_t> levels) {
      return log_ratio(trials_.pool().late_share(levels, 0), goals_[0].allowed);
    };
    const auto solve = [&] { return solve_shift(shifts_, 0, shifts_.lowest(), kMostMean, miss); };
    double shift = solve();
    for (int tries = 0; tries < 4 && std::abs(shift) > 1 + 0.5 * shifts_.spread(); ++tries) {
      const double missed = miss(shifts_.at(0, 0).levels);
      if (std::abs(missed) < 1) break;
      plan_at(planned_ + std::clamp(missed, -2.0, 2.0));
      shift = solve();
    }
    return service_of(trials_, shifts_.at(shift, 0), shift);
  }

  Shifts& shifts_;
  Trials& trials_;
  Item& item_;
  bool keeps_cap_;
  Goals goals_;
  double planned_;                  // The log(b / h0) for which `shifts_` stands.
  std::map<double, Point> points_;  // By log(b / h0).
};

}  // namespace

// A level is short on h0 / (b + h0) of the days.
bool guess_backorder_cost(Item& item, bool keeps_cap) {
  const double total = item.mean(0, item.days);
  TermSum all;
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    for (const DemandClass kind : kClasses) all += item.demand_over(0, item.days, total, r, kind);
  }
  double allowed = std::fmin(1 - item.catalogue->fill_rate(item.index),
                             (1 - item.catalogue->short_fill_rate(item.index)) / 2);
  if (item.longest_exposure > 0) allowed *= 0.7;  // The regions take their part.
  const Term daily{total / item.days, all.term().vmr};
  const bool ordered = daily.mean / lump_size(daily.vmr) >= kLeastOrdersADay;
  if (ordered) allowed /= lump_factor(item, daily, allowed, true);
  const double share = std::clamp(allowed, 1e-9, 0.99);
  const double guess = std::log((1 - share) / share);
  set_backorder_ratio(
      item, Trials::is_pool(item) ? guess : std::round(guess / kGridStep) * kGridStep, keeps_cap);
  return ordered;
}

Service meet_fill_rates(Shifts& shifts, Item& item, bool keeps_cap) {
  return FillRateSearch(shifts, item, keeps_cap).solve();
}

double meet_floors(Shifts& shifts, const Item& item, double shift) {
  Goals goals;
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    add_goal(goals, shifts.trials(), kRegionLate + r, short_fill_floor(item, r));
  }
  if (goals.empty() || !Trials::can_simulate(shifts.trials().item())) return shift;
  return least_shift(shifts, goals, shift, shift);
}

Service measure_service(Trials& trials, const Item& item, Trial trial) {
  if (!Trials::is_pool(item)) refine(trials, trial, fill_rate_goals(trials, item), false);
  return service_of(trials, trial, 0);
}

}  // namespace pws
