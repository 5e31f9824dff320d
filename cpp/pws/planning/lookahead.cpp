#include "pws/planning/lookahead.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "pws/demand/distribution.hpp"
#include "pws/model/search.hpp"

namespace pws {

constexpr std::int64_t kMostSlopes = 1 << 14;
constexpr std::size_t kLongestTransform = 1 << 20;  // It takes 64 bytes a term.

void Lookahead::Reach::raise(double level, double rarity) {
  highest = std::max(highest, level);
  for (std::size_t i = 0; i < kTilts.size(); ++i) {
    bound[i] = std::max(bound[i], level + rarity / kTilts[i]);
  }
}

void Lookahead::Reach::fall(std::span<const Term> demand) {
  double mean = 0;
  for (const Term& term : demand) mean += term.mean;
  for (std::size_t i = 0; i < kTilts.size(); ++i) bound[i] -= mean * fall_per_unit[i];
  highest = static_cast<double>(value());
}

std::int64_t Lookahead::Reach::value() const {
  const double least = std::min(highest, *std::min_element(bound.begin(), bound.end()));
  return least < 0 ? -1 : static_cast<std::int64_t>(least);
}

void Lookahead::start(const Cycle& cycle) {
  pending_.clear();
  values_.clear();
  next_ = {};
  in_doubt_ = false;
  error_ = neglected_ = 0;
  constexpr double kRarities[] = {8, 14, 38};  // By accuracy.
  rarity_ = kRarities[static_cast<int>(cycle.accuracy())];
  // Both what is neglected and the levels that it can put in doubt grow with the cycles.
  constexpr int kUsualCycles = 30;
  if (const double cycles = cycle.item().cycles();
      cycles > kUsualCycles && cycle.accuracy() == Accuracy::kQuick)
    rarity_ += 2 * std::log(cycles / kUsualCycles);
  // Each of the seven tilts and D's two ends neglects exp(-rarity).
  rare_ = cycle.accuracy() == Accuracy::kFull ? 0 : 9 * std::exp(-rarity_);
  const double excess = std::max(cycle.profile().largest_vmr() - 1, 1e-9);
  reach_.highest = -1;
  for (std::size_t i = 0; i < Reach::kTilts.size(); ++i) {
    const double tilt = Reach::kTilts[i];
    reach_.bound[i] = -1;
    reach_.fall_per_unit[i] = std::log1p(-excess * std::expm1(-tilt)) / (excess * tilt);
  }
}

void Lookahead::add(Cycle& cycle) {
  const CycleSummary& summary = cycle.summary();
  // No slope exceeds the holding cost of the days left, and leftovers pass the reach only rarely.
  const PendingCycle pending{summary.level,
                             reach_.value(),
                             cycle.slope_before(),
                             summary.days * cycle.slope_error_per_day(),
                             summary.days * rare_ * cycle.holding_cost(),
                             tabulate(cycle, summary.level, reach_.value())};
  pending_.push_back(pending);
  reach_.raise(static_cast<double>(pending.myopic - 1), rarity_);
  reach_.fall(cycle.demand_between_orders(summary.cycle));
}

int Lookahead::horizon(Cycle& cycle) const {
  Reach reach = reach_;
  int last = cycle.summary().cycle;
  for (int later = last + 1; later < cycle.item().cycles() && reach.value() >= 0; ++later) {
    // Below its myopic level, a cycle adds nothing to earlier ones' slopes.
    if (static_cast<double>(reach.value()) >= cycle.level_at_least(later)) last = later;
    reach.fall(cycle.demand_between_orders(later));
  }
  return last;
}

std::int64_t Lookahead::settle(Cycle& cycle, int index) {
  PendingCycle pending = pending_.back();
  pending_.pop_back();
  std::int64_t level = pending.myopic;
  const std::int64_t top = std::max(pending.reach, level - 1);
  const bool reaches_next = next_.count > 0 && top >= next_.first;
  error_ = pending.error + (reaches_next ? error_ : 0);
  neglected_ += pending.neglected;
  if (reaches_next) {
    load_demand(cycle, index, top - next_.first);
    if (rises(pending.slope_before + future_slope(level - 1))) {
      cycle.load(index);
      level = least_level(next_.first, level - 1, [&](std::int64_t y) {
        return rises(cycle.slope_at(y) + future_slope(y));
      });
      pending.slopes = tabulate(cycle, level, pending.reach);
    }
    add_future(pending.slopes);
  }
  next_ = pending.slopes;
  return level;
}

bool Lookahead::rises(double slope) {
  in_doubt_ |= std::abs(slope) < error_ + neglected_;
  return slope >= 0;
}

Lookahead::Slopes Lookahead::tabulate(Cycle& cycle, std::int64_t first, std::int64_t last) {
  if (last < first) return {first};
  const std::int64_t step = (last - first) / kMostSlopes + 1;
  const Slopes slopes{first, step, values_.size(),
                      static_cast<std::size_t>((last - first) / step + 1)};
  values_.resize(slopes.offset + slopes.count);
  double* const out = values_.data() + slopes.offset;
  if (step == 1) cycle.slopes_from(first, {out, slopes.count});
  for (std::size_t i = 0; step > 1 && i < slopes.count; ++i) {
    if (i % 256 == 255) checkpoint();
    out[i] = cycle.slope_at(slopes.middle(i));
  }
  return slopes;
}

// Tabulates D up to `most`.
void Lookahead::load_demand(Cycle& cycle, int index, std::int64_t most) {
  const std::span<const Term> terms = cycle.demand_between_orders(index);
  TermSum sum;
  for (const Term& term : terms) sum.add(term);
  const auto [mean, variance] = sum;
  const double highest = surely_below(mean, variance, cycle.profile().largest_vmr(), rarity_);
  least_demand_ = static_cast<std::int64_t>(std::max(surely_above(mean, variance, rarity_), 0.0));
  most = std::min(most, static_cast<std::int64_t>(highest) + 1);
  probabilities_.resize(std::max<std::int64_t>(most - least_demand_ + 1, 0));
  if (!probabilities_.empty()) pws::tabulate(terms, least_demand_, probabilities_);
  cumulative_.assign(1, 0);
  if (next_.step > 1) {
    std::partial_sum(probabilities_.begin(), probabilities_.end(), std::back_inserter(cumulative_));
  }
}

// E g_{k+1}(y - D).
double Lookahead::future_slope(std::int64_t y) const {
  const std::int64_t room = y - next_.first - least_demand_, size = std::ssize(probabilities_);
  if (room < 0) return 0;
  const double* const slopes = values_.data() + next_.offset;
  const std::int64_t end = std::min<std::int64_t>(room / next_.step + 1, next_.count);
  double total = 0;
  for (std::int64_t i = std::max<std::int64_t>(room - size + 1, 0) / next_.step; i < end; ++i) {
    const std::int64_t d = room - i * next_.step;
    const auto below = [&](std::int64_t k) {
      return cumulative_[std::clamp<std::int64_t>(k, 0, size)];
    };
    total += slopes[i] *
             (next_.step == 1 ? probabilities_[d] : below(d + 1) - below(d + 1 - next_.step));
  }
  return total;
}

void Lookahead::add_future(const Slopes& slopes) {
  if (slopes.count == 0) return;
  double* const out = values_.data() + slopes.offset;
  const std::int64_t origin = next_.first + least_demand_;
  const std::int64_t room = slopes.middle(slopes.count - 1) - origin + 1;
  const std::int64_t levels = std::min(room, next_.step * static_cast<std::int64_t>(next_.count));
  const std::int64_t demands = std::min<std::int64_t>(room, std::ssize(probabilities_));
  if (levels <= 0 || demands <= 0) return;

  // Take the transform where it costs fewer multiplications than the direct sums.
  const bool fine = slopes.step == 1 && next_.step == 1;
  const double direct = static_cast<double>(slopes.count) * (fine ? 0.7 : 5) *
                        static_cast<double>(std::min(levels, demands) / next_.step);
  const auto size = static_cast<std::size_t>(levels + demands);
  if (size <= kLongestTransform && Convolution::work(size) < direct) {
    each_level_.resize(levels);
    for (std::int64_t i = 0; i < levels; i += next_.step) {
      std::fill_n(&each_level_[i], std::min(next_.step, levels - i),
                  values_[next_.offset + i / next_.step]);
    }
    const auto sums = convolution_(each_level_, std::span(probabilities_).first(demands));
    for (std::size_t i = 0; i < slopes.count; ++i) {
      const std::int64_t at = slopes.middle(i) - origin;
      if (at >= 0 && at < std::ssize(sums)) out[i] += sums[at];
    }
  } else if (fine) {
    convolution_.add_directly({values_.data() + next_.offset, static_cast<std::size_t>(levels)},
                              std::span(probabilities_).first(demands), slopes.first - origin,
                              {out, slopes.count});
  } else {
    for (std::size_t i = 0; i < slopes.count; ++i) {
      if (i % 256 == 255) checkpoint();
      out[i] += future_slope(slopes.middle(i));
    }
  }
}

}  // namespace pws
