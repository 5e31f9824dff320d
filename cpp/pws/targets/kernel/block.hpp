// Eight consecutive days of a cycle, one in each lane.
#pragma once

#include "pws/targets/kernel.hpp"
#include "pws/targets/kernel/merge.hpp"
#include "pws/targets/kernel/regional_walk.hpp"
#include "pws/targets/kernel/window.hpp"

namespace pws::PWS_ISA {

// How a region's table bears on the cycle's cost.
//
// Its marginal cost at z puts 1 - P(A <= z) (b + h_i) / (b + h0) among the values of P(U > w),
// which are all the regions' values in falling order. Express and lost sales change
// what a miss costs, but not what the region takes of the system's stock.
struct RegionWeights {
  RegionWeights(const Item& item, int r) {
    const double h0 = item.holding_cost, b = item.backorder_cost, h = item.regions[r].holding_cost;
    slope = (b + h) / (b + h0);
    late_cost = b + (item.regional_worth(item.regions[r]) - 1) * (b + h0);
    holding_cost = h;
  }

  bool operator==(const RegionWeights&) const = default;

  double slope;
  double late_cost, holding_cost;  // G's weights on units late and on hand.
};

// Consecutive regions with the same weights, up to `end` among the stocked ones. Usually that is
// all.
struct RegionGroup {
  RegionWeights weights;
  std::size_t end;
};

// What the blocks of a cycle share.
struct CycleContext {
  const Item* item = nullptr;
  const DemandProfile* profile = nullptr;
  std::vector<int> stocked;         // The regions that have a target to find.
  std::vector<RegionalWalk> walks;  // For each of those.
  std::vector<RegionGroup> groups;
  Tolerance tolerance;
  FourierStart fourier;
};

class Block {
 public:
  // The caller has filled `terms` with X, which must not fall from lane to lane.
  void load(CycleContext& context, int day, const Lanes& weights) {
    day_ = day;
    weights_ = weights;
    const Moments<Lanes> moments(terms);
    demand_mean = moments.mean;
    demand_variance = moments.variance;
    constexpr int kLast = kLanes - 1;
    const double rarity = context.tolerance.rarity, variance = demand_variance[kLast];
    const double lowest = surely_above(demand_mean[0], variance, rarity);
    const double highest =
        surely_below(demand_mean[kLast], variance, moments.largest_vmr[kLast], rarity);
    walk_regions(context);
    scant_ = offset_ + static_cast<std::int64_t>(std::max(lowest, 0.0));
    ample = offset_ + depth() + static_cast<std::int64_t>(highest) + 2;
    window_.reset(terms, std::sqrt(variance), context.tolerance, context.fourier);
    release_if_large();
  }

  PWS_INLINE void add_days_short(CycleContext& context, std::int64_t y, Lanes& at, Lanes& below) {
    if (!in_doubt(context, y)) {
      if (y < scant_) {
        at += weights_;
        below += weights_;
      }
      return;
    }
    const std::int64_t k = y - offset_, count = std::min(depth(), k);
    const Lanes* const p = window_.move_to(k, depth());
    const Lanes* const beyond = beyond_.data();
    Lanes short_at = window_.tail, short_below = short_at + p[0];
    PWS_UNROLL_TWICE for (std::int64_t w = 0; w < count; ++w) {
      short_at += beyond[w] * p[-w];
      short_below += beyond[w] * p[-w - 1];
    }
    if (count < depth()) short_at += beyond[count] * p[-count];
    at += weights_ * short_at;
    below += weights_ * short_below;
  }

  // Extends the window once for a run of calls whose levels rise up to `highest`.
  void expect(CycleContext& context, std::int64_t y, std::int64_t highest) {
    if (!in_doubt(context, y)) return;
    window_.move_to(y - offset_, depth());
    window_.reach(std::min(highest, ample) - offset_);
  }

  // E (X + U - y)+, weighted.
  PWS_INLINE Lanes excess(CycleContext& context, std::int64_t y) {
    if (!in_doubt(context, y)) {
      return y < scant_ ? weights_ * (demand_mean + regional_mean - static_cast<double>(y)) : 0.0;
    }
    const std::int64_t k = y - offset_;
    const Lanes* const p = window_.move_to(k, depth());
    const Lanes* const beyond = beyond_.data();
    Lanes total = window_.loss, tail = window_.tail;
    std::int64_t w = 0;
    for (; w < std::min(depth(), k + 1); ++w) {
      tail += p[-w];
      total += beyond[w] * tail;
    }
    for (; w < depth(); ++w) total += beyond[w];
    return weights_ * total;
  }

  std::vector<TermOf<Lanes>> terms;
  Lanes demand_mean, demand_variance, regional_mean, targets;
  Lanes target_cost;   // The sum of G at the targets.
  Lanes target_stock;  // The regions' stock on hand at the targets, less the targets.
  std::int64_t ample = 0;

 private:
  std::int64_t depth() const { return run_starts_.back(); }

  // Only a level between scant_ and ample needs the tables.
  PWS_INLINE bool in_doubt(CycleContext& context, std::int64_t y) {
    if (y < scant_ || y >= ample) {
      release_if_large();
      return false;
    }
    if (table_ == TableState::kDropped) walk_regions(context);
    if (table_ == TableState::kRuns) merge_runs(beyond_.data(), run_starts_);
    table_ = TableState::kMerged;
    return true;
  }

  PWS_INLINE void release_if_large() {
    if (beyond_.release_if_large()) table_ = TableState::kDropped;
    window_.release_if_large();
  }

  void walk_regions(CycleContext& context) {
    const std::size_t regions = context.stocked.size();
    RegionalWalk* const walks = context.walks.data();
    for (std::size_t r = 0; r < regions; ++r) walks[r].prepare(day_);
    target_cost = target_stock = regional_mean = targets = 0.0;
    offset_ = 0;
    run_starts_.assign(1, 0);
    std::size_t r = 0;
    for (const auto& [own, end] : context.groups) {
      RunSums sums{0.0, 0.0, 0.0};
      std::int64_t first = 0;
      for (; r < end; ++r) {
        const RegionalRun run = walks[r].run({beyond_, depth(), 1, own.slope}, sums);
        first += run.first;
        if (run.rows > 0) run_starts_.push_back(depth() + run.rows);
      }
      const Lanes on_hand = (sums.count - sums.total) * (1 / own.slope);
      const Lanes target = sums.count + static_cast<double>(first),
                  late = sums.mean - (target - on_hand);
      target_cost +=
          own.holding_cost * on_hand + own.late_cost * late - context.item->holding_cost * target;
      target_stock += on_hand - target;
      regional_mean += sums.total + static_cast<double>(first);
      targets += target;
      offset_ += first;
    }
    table_ = TableState::kRuns;
  }

  enum class TableState { kDropped, kRuns, kMerged } table_ = TableState::kDropped;
  int day_ = 0;
  Lanes weights_;
  std::int64_t offset_ = 0;  // U is at least this.
  std::int64_t scant_ = 0;   // X + U is at least this.
  Rows beyond_;              // P(U > offset_ + w), once merged.
  std::vector<std::int64_t> run_starts_;
  Window window_;
};

}  // namespace pws::PWS_ISA
