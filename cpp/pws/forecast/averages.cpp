#include "pws/forecast/averages.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

namespace pws::forecast {
namespace {

constexpr double kLastingShare = 0.4;  // Of a change that partly passes.
constexpr int kTrendPairs[kTrends][2] = {{2, 4}, {4, 5}};
constexpr double kMostTrend = 0.5;
constexpr double kRecordWeeks = 26;
constexpr double kLeastLines = 0.05;  // Added to a forecast, so that no sale is impossible.
constexpr double kWorstLoss = 25;

using Kinds = std::array<double, kKinds>;
using Plain = std::array<double, kPlain>;

// Weights need few digits, and single precision is twice as fast.
double quick_log(double x) { return std::log(static_cast<float>(x)); }
double quick_exp(double x) { return std::exp(static_cast<float>(std::max(x, -60.0))); }

// One item's moving averages. Time passes for them only while the item can sell, so a long
// stockout leaves them as they were. A step with less than a day of exposure counts in part.
class Averages {
 public:
  Averages(const Plain& keep, const Blending& blending) : keep_(keep), blending_(blending) {
    unwaited_.fill(1);
  }

  void add(double units, double exposure) {
    if (!(exposure > 0)) return;
    const double passed = std::min(exposure, 1.0), weeks = blending_.step_weeks * passed;
    const bool has_sold = units_.back() > 0;
    for (int k = 0; k < kPlain; ++k) {
      const double keep = 1 - passed * (1 - keep_[k]);
      unwaited_[k] *= has_sold ? keep : 1;
      aged_[k] = keep * (aged_[k] + weeks * days_[k]) + weeks / 2 * exposure;
      units_[k] = keep * units_[k] + units;
      days_[k] = keep * days_[k] + exposure;
    }
  }

  Kinds rates(double wait) {
    Kinds rates;
    for (int k = 0; k < kPlain; ++k)
      rates[k] = units_[k] / (days_[k] + wait * unwaited_[k] + 1e-30);
    for (int k = 0; k < kPassing; ++k)
      rates[kPlain + k] = kLastingShare * rates[k] + (1 - kLastingShare) * rates[kPlain - 1];
    // An average stands for the mean age of its days, so two of them give a slope.
    for (int k = 0; k < kTrends; ++k) {
      const auto [fresh, old] = kTrendPairs[k];
      const double age = aged_[fresh] / (days_[fresh] + 1), older = aged_[old] / (days_[old] + 1);
      const double slope = (rates[fresh] - rates[old]) / (std::abs(older - age) + 1);
      const double most = kMostTrend * rates[fresh], weeks = age + blending_.lead_weeks;
      const double rise = std::clamp(slope * weeks, -most, most);
      rates[kPlain + kPassing + k] = rates[fresh] + rise;
      slopes[k] = rise / weeks;
    }
    return rates;
  }

  std::array<double, kTrends> slopes{};

 private:
  const Plain& keep_;
  const Blending& blending_;
  Plain units_{}, days_{}, aged_{};
  Plain unwaited_;  // The weight that the time before the first sale still has.
};

// Each kind's Poisson deviance in lines above the best one's, damped when all missed.
Kinds losses_of(const Kinds& rates, double days, double lines) {
  Kinds losses;
  for (int k = 0; k < kKinds; ++k) {
    const double expected = rates[k] * days + kLeastLines;
    losses[k] = expected - lines + (lines > 0 ? lines * quick_log(lines / expected) : 0);
  }
  const double best = *std::ranges::min_element(losses), damping = 1 / (1 + std::abs(best));
  for (double& loss : losses) loss = std::min((loss - best) * damping, kWorstLoss);
  return losses;
}

Kinds weights_of(const Kinds& record, const double* peers, double trust) {
  Kinds weights;
  for (int k = 0; k < kKinds; ++k) weights[k] = record[k] + peers[k];
  const double best = *std::ranges::min_element(weights);
  double total = 0;
  for (double& weight : weights) total += weight = quick_exp(trust * (best - weight));
  const double scale = 1 / total;
  for (double& weight : weights) weight *= scale;
  return weights;
}

}  // namespace

void blend_averages(const History& history, const Peers& peers, const Blending& blending,
                    const Levels& levels) {
  Plain keep;
  for (int k = 0; k < kPlain; ++k) keep[k] = std::exp2(-blending.step_weeks / kHalfLives[k]);
  const double record_keep = std::exp2(-blending.step_weeks / kRecordWeeks);
  const std::int64_t steps = history.steps, items = history.items;
  std::vector<Kinds> rates(steps + 1);

  for (std::int64_t item = 0; item < items; ++item) {
    const auto at = [&](std::int64_t step) { return step * items + item; };
    Averages averages(keep, blending);
    Kinds record{}, weights{};
    double sold = 0;
    for (std::int64_t step = 0; step <= steps; ++step) {
      if (step > 0) {
        averages.add(history.units[at(step - 1)], history.exposure[at(step - 1)]);
        sold += history.units[at(step - 1)];
      }
      const Kinds& now = rates[step] = averages.rates(history.wait[at(step)]);
      std::copy_n(now.begin(), kPlain, &levels.plain[(item * (steps + 1) + step) * kPlain]);
      double& level = levels.level[at(step)] = 0;
      if (now[kPlain - 1] == 0) continue;

      if (step > blending.span) {
        double units = 0, days = 0;
        for (auto since = step - blending.span; since < step; ++since) {
          units += history.units[at(since)];
          days += history.exposure[at(since)];
        }
        const double size = history.line_size[at(step)];
        const Kinds losses = losses_of(rates[step - blending.span], days / size, units / size);
        for (int k = 0; k < kKinds; ++k)
          record[k] = record_keep * record[k] + losses[k] * (1.0 / blending.span);
      }
      const double pace = sold / (history.line_size[at(step)] * static_cast<double>(step));
      const auto group = std::ranges::lower_bound(peers.bounds, pace) - peers.bounds.begin();
      weights = weights_of(record, &peers.losses[group * kKinds], blending.trust);
      for (int k = 0; k < kKinds; ++k) level += weights[k] * now[k];
    }
    levels.slope[item] = 0;
    for (int k = 0; k < kTrends; ++k)
      levels.slope[item] += weights[kPlain + kPassing + k] * averages.slopes[k];
    std::ranges::copy(record, &levels.losses[item * kKinds]);
  }
}

void running_sums(std::span<const double> values, std::int64_t width, double keep,
                  std::span<double> sums) {
  std::fill_n(sums.begin(), width, 0.0);
  for (std::int64_t k = 0; k < std::ssize(values); ++k)
    sums[k + width] = keep * sums[k] + values[k];
}

}  // namespace pws::forecast
