// Eight consecutive days of a cycle, one in each lane.
#pragma once

#include "pws/targets/kernel.hpp"
#include "pws/targets/kernel/merge.hpp"
#include "pws/targets/kernel/regional_walk.hpp"
#include "pws/targets/kernel/window.hpp"

namespace pws::PWS_ISA {

// What the blocks of a cycle share.
struct CycleContext {
  const Item* item = nullptr;
  const DemandProfile* profile = nullptr;
  std::vector<int> stocked;         // The regions that have a target to find.
  std::vector<RegionalWalk> walks;  // By region.
  Tolerance tolerance;
  FourierStart fourier;
};

class Block {
 public:
  // The caller has filled `terms` with X.
  void load(CycleContext& context, int day, const Lanes& weights) {
    day_ = day;
    weights_ = weights;
    const Moments<Lanes> moments(terms);
    demand_mean = moments.mean;
    demand_variance = moments.variance;
    walk_regions(context);
    scant_ = offset_ + static_cast<std::int64_t>(moments.lowest(context.tolerance.rarity));
    ample = offset_ + depth() +
            static_cast<std::int64_t>(moments.highest(context.tolerance.rarity)) + 1;
    window_.reset(terms, std::sqrt(most(demand_variance)), context.tolerance, context.fourier);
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
    for (std::int64_t w = 0; w < count; ++w) {
      short_at += beyond[w] * p[-w];
      short_below += beyond[w] * p[-w - 1];
    }
    if (count < depth()) short_at += beyond[count] * p[-count];
    at += weights_ * short_at;
    below += weights_ * short_below;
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
    if (table_ == Table::kDropped) walk_regions(context);
    if (table_ == Table::kRuns) merge_runs(beyond_.data(), run_starts_);
    table_ = Table::kMerged;
    return true;
  }

  PWS_INLINE void release_if_large() {
    if (beyond_.release_if_large()) table_ = Table::kDropped;
    window_.release_if_large();
  }

  // A region's marginal cost at z puts 1 - P(A <= z) (b + h_i) / (b + h0) among the values of
  // P(U > w), which are all the regions' values in falling order. Where express makes the
  // region's stock worth less, they are lower by that part of P(A > z).
  void walk_regions(CycleContext& context) {
    const Item& item = *context.item;
    const double h0 = item.holding_cost, b = item.backorder_cost;
    Lanes cost = 0.0, stock = 0.0, mean = 0.0, total = 0.0;
    offset_ = 0;
    run_starts_.assign(1, 0);
    for (const int r : context.stocked) context.walks[r].prepare(day_);
    for (const int r : context.stocked) {
      const Region& region = item.regions[r];
      const double worth = item.regional_worth(region), spared = std::max(1 - worth, 0.0);
      const double slope = (b + region.holding_cost) / (b + h0) - spared;
      const RegionalRun run = context.walks[r].run({beyond_, depth(), 1 - spared, -slope});
      const Lanes late = run.mean - (run.target - run.on_hand);
      cost += region.holding_cost * run.on_hand + b * late - h0 * run.target;
      stock += run.on_hand - run.target;
      mean += run.target - slope * run.on_hand;
      if (worth != 1) {
        cost += (worth - 1) * (b + h0) * late + spared * h0 * run.mean;
        mean -= spared * (run.target - static_cast<double>(run.first));
      }
      total += run.target;
      offset_ += run.first;
      if (run.rows > 0) run_starts_.push_back(depth() + run.rows);
    }
    target_cost = cost;
    target_stock = stock;
    regional_mean = mean;
    targets = total;
    table_ = Table::kRuns;
  }

  enum class Table { kDropped, kRuns, kMerged } table_ = Table::kDropped;
  int day_ = 0;
  Lanes weights_;
  std::int64_t offset_ = 0;  // U is at least this.
  std::int64_t scant_ = 0;   // X + U is at least this.
  Rows beyond_;              // P(U > offset_ + w), once merged.
  std::vector<std::int64_t> run_starts_;
  Window window_;
};

}  // namespace pws::PWS_ISA
