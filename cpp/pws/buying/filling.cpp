#include "pws/buying/filling.hpp"

#include <cmath>
#include <functional>
#include <limits>
#include <utility>

#include "pws/runtime/parallel.hpp"

namespace pws {
namespace {

constexpr double kInfinite = std::numeric_limits<double>::infinity();

// The search ends within this share of the order's whole cost, or after kEffort / items^2 branches.
constexpr double kTolerance = 3e-3;
constexpr std::size_t kEffort = 3000;

// Strides shrink by kShrink at a time, until they are this part of the value that is missing or a
// third of an item's share of it.
constexpr double kShrink = 3, kFinest = 1.0 / 40;

// The least quantity in the tier that is worth `value`. It may lie past the tier's end.
std::int64_t reaching(const Offer& offer, const Offer::Tier& tier, double value) {
  const double units = std::min(std::ceil(value / tier.price), 1e15);
  return std::max(offer.round_up(static_cast<std::int64_t>(units)), tier.first);
}

}  // namespace

std::span<const std::int64_t> Filling::solve(std::span<Offer> offers, double value) {
  offers_ = offers;
  target_ = value;
  best_.clear();
  best_cost_ = kInfinite;
  branches_.assign(1, {-kInfinite, {}});
  double own_cost = 0;
  for (Offer& offer : offers) {
    branches_[0].ranges.push_back({offer.own(), offer.most()});
    own_cost += offer.this_cycle(offer.own());
  }
  const std::size_t most = kEffort / (offers.size() * offers.size()) + 1;
  for (std::size_t tried = 0; tried < most && !branches_.empty(); ++tried) {
    std::ranges::pop_heap(branches_, std::greater(), &Branch::bound);
    const Branch branch = std::move(branches_.back());
    branches_.pop_back();
    if (!best_.empty() && best_cost_ - branch.bound <= kTolerance * (own_cost + best_cost_)) break;
    explore(branch.ranges);
  }
  return best_;
}

void Filling::explore(const std::vector<Range>& ranges) {
  units_.clear();
  double least_pack = kInfinite;
  for (std::size_t i = 0; i < ranges.size(); ++i) {
    units_.push_back(ranges[i].least);
    least_pack = std::min(least_pack, offers_[i].value(offers_[i].pack()));
  }
  const auto count = static_cast<double>(ranges.size());
  const double wanted = missing();
  const double finest = std::max(wanted * std::min(kFinest, 1 / (kShrink * count)), 2 * least_pack);
  // Only an item's last stride can have gone too far (Hochbaum's proximity theorem), so that one
  // is taken back and climbed again in shorter ones.
  for (double stride = wanted / count; wanted > 0; stride /= kShrink) {
    if (!climb(ranges, stride)) return;
    if (stride <= finest * (1 + 1e-9)) break;
    units_ = before_;
  }
  double cost = 0;
  for (std::size_t i = 0; i < ranges.size(); ++i) cost += offers_[i].cost(units_[i]);
  complete(cost);
  if (wanted <= 0) return;

  const Step last = steps_.front();
  Range without = ranges[last.offer], with = without;
  without.most = last.units - offers_[last.offer].pack();
  with.least = last.units;
  for (const Range& range : {without, with}) {
    branches_.push_back({cost + last.cost_per_value * missing(), ranges});
    branches_.back().ranges[last.offer] = range;
    std::ranges::push_heap(branches_, std::greater(), &Branch::bound);
  }
}

// Takes the cheapest steps until the next would reach the value. False if they run out first.
bool Filling::climb(const std::vector<Range>& ranges, double stride) {
  if (ranges.size() > 100) checkpoint();
  before_ = units_;
  steps_.clear();
  for (std::size_t i = 0; i < ranges.size(); ++i) push_step(i, ranges[i].most, stride);
  for (double left = missing(); !steps_.empty() && steps_.front().value < left;) {
    std::ranges::pop_heap(steps_, std::greater(), &Step::cost_per_value);
    const Step step = steps_.back();
    steps_.pop_back();
    before_[step.offer] = std::exchange(units_[step.offer], step.units);
    left -= step.value;
    push_step(step.offer, ranges[step.offer].most, stride);
  }
  return !steps_.empty();
}

// The cheaper for its value of a stride at the present price, and a leap to any later break.
void Filling::push_step(std::size_t i, std::int64_t most, double stride) {
  Offer& offer = offers_[i];
  const std::int64_t from = units_[i], pack = offer.pack();
  const double value = offer.value(from), cost = offer.cost(from);
  const auto tiers = offer.tiers();
  Step best{kInfinite, 0, i, from};
  for (std::size_t own = offer.tier_of(from), tier = own; tier < tiers.size(); ++tier) {
    const std::int64_t last =
        tier + 1 < tiers.size() ? std::min(most, tiers[tier + 1].first - pack) : most;
    std::int64_t units = reaching(offer, tiers[tier], value * (1 + 1e-14));
    if (tier == own) {
      const double packs = std::min(stride / (tiers[tier].price * static_cast<double>(pack)), 1e9);
      units = std::max(std::min(from + static_cast<std::int64_t>(packs) * pack, last),
                       offer.round_up(from + 1));
    }
    const double added = offer.value(units) - value;
    if (units > last || added <= 0) continue;
    const double ratio = (offer.cost(units) - cost) / added;
    if (ratio < best.cost_per_value) best = {ratio, added, i, units};
  }
  if (best.units == from) return;
  steps_.push_back(best);
  std::ranges::push_heap(steps_, std::greater(), &Step::cost_per_value);
}

// Makes up what is missing with the one item that does it most cheaply, and keeps the best so far.
void Filling::complete(double cost) {
  const double left = missing();
  std::size_t chosen = 0;
  std::int64_t chosen_units = units_[0];
  double least = left > 0 ? kInfinite : 0;
  for (std::size_t i = 0; left > 0 && i < offers_.size(); ++i) {
    Offer& offer = offers_[i];
    const double wanted = offer.value(units_[i]) + left, before = offer.cost(units_[i]);
    for (const Offer::Tier& tier : offer.tiers().subspan(offer.tier_of(units_[i]))) {
      const std::int64_t units = reaching(offer, tier, wanted);
      if (units > offer.most() || offer.value(units) < wanted * (1 - 1e-14)) continue;
      if (const double added = offer.cost(units) - before; added < least) {
        least = added;
        chosen = i;
        chosen_units = units;
      }
    }
  }
  if (cost + least >= best_cost_) return;
  best_cost_ = cost + least;
  best_ = units_;
  best_[chosen] = chosen_units;
}

double Filling::missing() const {
  double left = target_;
  for (std::size_t i = 0; i < offers_.size(); ++i) left -= offers_[i].value(units_[i]);
  return left;
}

}  // namespace pws
