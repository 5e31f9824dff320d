#include "pws/planning/service/fill_rate.hpp"

#include <algorithm>
#include <cmath>
#include <memory>

#include "pws/model/search.hpp"
#include "pws/planning/balanced.hpp"
#include "pws/planning/service/projection.hpp"

namespace pws {
namespace {

constexpr int kTrialCycles = 3;
constexpr double kSlowSafetyStock = 20'000;

class FillRateSearch {
 public:
  FillRateSearch(Method method, bool keeps_cap) : planner_(method), keeps_cap_(keeps_cap) {}

  void solve(const Catalogue& catalogue, std::int64_t index, Units target,
             const ServiceColumns& columns) {
    item_.load(catalogue, index);
    check_demand(item_);
    projection_.load_item(item_);
    allow(target);
    // In the paper's model, about h0 / (b + h0) of the units are late.
    const double share = std::fmin(allowed_.all, allowed_.short_class / 2);
    double log_ratio = std::log((1 - share) / share);
    int first = 0, end = item_.cycles();
    if (item_.cycles() > 2 * kTrialCycles) {
      const int trial = typical_stretch();
      const double value = try_ratio(log_ratio, trial, trial + kTrialCycles);
      log_ratio += std::clamp(value, -1.0, 2.0);
      // A guess that is far out is mended on the trial cycles. If those prove slow to solve, they
      // stand for all.
      if (std::abs(value) > 1 || is_slow()) {
        const std::vector<int> order_days = item_.order_days;
        item_.order_days.resize(trial + kTrialCycles + 1);  // No later cycle is looked ahead to.
        settle_ratio(log_ratio, trial, trial + kTrialCycles);
        log_ratio = std::log(item_.backorder_cost / item_.holding_cost);
        if (is_slow()) {
          first = trial;
          end = item_.cycles();
        } else {
          item_.order_days = order_days;
        }
      }
    }
    const double safety_offset = settle_offset(settle_ratio(log_ratio, first, end));
    const Units rates = service_.fill_rates();
    columns.backorder_cost[index] = item_.backorder_cost;
    columns.target_cap[index] = item_.target_cap;
    columns.safety_offset[index] = safety_offset;
    columns.fill_rate[index] = rates.all;
    columns.short_fill_rate[index] = rates.short_class;
  }

 private:
  void allow(Units target) {
    const ServiceParameters& fitted = item_.parameters().service;
    const double total = item_.mean(0, item_.days);
    const double slowness = 1 / (1 + std::pow(total / item_.days / fitted.slow_rate, 2));
    allowed_ = (Units{1, 1} - target) * (1 - fitted.margin - fitted.slow_margin * slowness);
  }

  // A cycle takes time in proportion to the regions' safety stock.
  bool is_slow() const {
    return static_cast<double>(plans_[0].level) - plans_[0].demand > kSlowSafetyStock;
  }

  // The trial cycles whose demand is nearest to the mean of those that have any.
  int typical_stretch() {
    totals_.clear();
    double sum = 0, count = 0;
    for (int first = 0; first + kTrialCycles <= item_.cycles(); first += kTrialCycles) {
      const int from = item_.arrival_day(first), to = item_.arrival_day(first + kTrialCycles);
      const double total = item_.mean(from, to);
      totals_.push_back(total);
      sum += total;
      count += total > 0;
    }
    const auto distance = [&](double total) { return std::abs(total * count - sum); };
    const auto nearest = std::ranges::min_element(totals_, {}, distance);
    return kTrialCycles * static_cast<int>(nearest - totals_.begin());
  }

  // The logarithm of the units late over those allowed, for the target that is harder to meet.
  double miss(double safety_offset) {
    service_ = {};
    for (int k = 0; k < std::ssize(plans_); ++k) {
      const std::int64_t units = offset_units(safety_offset, first_ + k, plans_[k].variance);
      projection_.add_service(k, static_cast<double>(std::max(units, -plans_[k].level)), service_);
    }
    const auto ratio = [&](double Units::* part) {
      const double allowed = allowed_.*part * service_.due.*part;
      if (!(allowed > 0)) return 0.0;
      // Stock is not piled up against what a given cap makes late.
      const double excused = keeps_cap_ ? service_.always_late.*part - kOutOfReach * allowed : 0;
      return (service_.late.*part - std::max(excused, 0.0)) / allowed;
    };
    return std::log(std::max({ratio(&Units::all), ratio(&Units::short_class), 1e-6}));
  }

  double try_ratio(double log_ratio, int first, int end) {
    set_backorder_ratio(item_, log_ratio, keeps_cap_);
    first_ = first;
    plans_ = planner_.sketch(item_, first, end);
    projection_.load_plan(first, plans_);
    return miss(0);
  }

  // Stops near the target, since the safety-factor offset does the rest. Returns the miss.
  double settle_ratio(double log_ratio, int first, int end) {
    Bracket bracket;
    for (int tries = 1;; ++tries) {
      const double value = try_ratio(log_ratio, first, end);
      const Units due = service_.due, fixed = service_.always_late;
      if (!(allowed_.all * due.all > 0 || allowed_.short_class * due.short_class > 0)) {
        // A target for demand that never comes asks for nothing. Keep to the first guess.
        return 0;
      }
      const bool in_reach =
          keeps_cap_ || !(fixed.all > kOutOfReach * allowed_.all * due.all ||
                          fixed.short_class > kOutOfReach * allowed_.short_class * due.short_class);
      const bool near = std::abs(value) < 0.12 * tries && (in_reach || value <= 0);
      const bool at_limit = value > 0 ? log_ratio >= std::log(kMostBackorderRatio)
                                      : log_ratio <= std::log(kLeastBackorderRatio);
      if (near || at_limit || tries >= (value <= 0 ? 6 : 20)) return value;
      bracket.add(log_ratio, value);
      const double step = std::copysign(std::clamp(std::abs(value), 0.1, 2.0), value) * tries;
      log_ratio = bracket.closed() ? bracket.inside() : log_ratio + step;
    }
  }

  // Whole units make the fill rate a staircase in the backorder cost. The safety-factor offset cuts
  // finer steps.
  double settle_offset(double value) {
    constexpr double kClose = 0.008, kFurthest = 4;
    Bracket bracket;
    double safety_offset = 0, slope = 1.8;
    for (int tries = 1; std::abs(value) > kClose; ++tries) {
      bracket.add(safety_offset, value);
      if (tries > 7 || (!bracket.closed() && std::abs(safety_offset) >= kFurthest)) {
        // The steps are coarse, or levels make no difference.
        safety_offset = bracket.closed() ? bracket.high
                        : value > 0      ? safety_offset
                                         : std::max(safety_offset, -1.0);
        miss(safety_offset);
        break;
      }
      const double next = bracket.closed()
                              ? bracket.inside()
                              : std::clamp(safety_offset + value / slope, -kFurthest, kFurthest);
      const double found = miss(next);
      slope = std::max((value - found) / (next - safety_offset), slope / 4);
      safety_offset = next;
      value = found;
    }
    return safety_offset;
  }

  Planner planner_;
  bool keeps_cap_;
  Item item_;
  Projection projection_;
  Units allowed_;  // The shares that may be late.
  int first_ = 0;
  std::span<const CyclePlan> plans_;
  Service service_;
  std::vector<double> totals_;
};

}  // namespace

void meet_fill_rates(const Catalogue& catalogue, Method method, bool keeps_cap,
                     const ServiceColumns& columns, const Execution& execution) {
  parallel_for(catalogue.items, execution, [&] {
    return [&, search = std::make_shared<FillRateSearch>(method, keeps_cap)](std::int64_t index) {
      const Units target{catalogue.fill_rate(index), catalogue.short_fill_rate(index)};
      if (!std::isnan(target.all) || !std::isnan(target.short_class)) {
        return search->solve(catalogue, index, target, columns);
      }
      columns.backorder_cost[index] = catalogue.backorder_cost(index);
      columns.safety_offset[index] = 0;
      columns.target_cap[index] = columns.fill_rate[index] = columns.short_fill_rate[index] =
          kNotGiven;
    };
  });
}

}  // namespace pws
