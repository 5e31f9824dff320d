// The kernel, with a cycle's days across the vector lanes. Included once for each instruction set.
#pragma once

#include <algorithm>
#include <memory>

#include "pws/targets/kernel/block.hpp"

namespace pws::PWS_ISA {

static_assert(kKernelOverrun >= kLanes);

class LaneKernel final : public Kernel {
 public:
  void attach(const Item& item, const DemandProfile& profile) override {
    context_.item = &item;
    context_.profile = &profile;
    std::vector<int>& stocked = context_.stocked;
    std::vector<RegionGroup>& groups = context_.groups;
    stocked.clear();
    groups.clear();
    for (int region = 0; region < std::ssize(item.regions); ++region) {
      if (item.regions[region].exposure_days() == 0) continue;
      stocked.push_back(region);
      const RegionWeights weights(item, region);
      if (groups.empty() || groups.back().weights != weights) groups.push_back({weights, 0});
      groups.back().end = stocked.size();
    }
    if (context_.walks.size() < stocked.size()) context_.walks.resize(stocked.size());
    for (std::size_t i = 0; i < stocked.size(); ++i)
      context_.walks[i].attach(item, profile, stocked[i]);
  }

  CycleSummary load(const CoveredDays& covered, double tolerance) override {
    if (tolerance != context_.tolerance.chance)
      context_.tolerance = {tolerance, -std::log(tolerance)};
    const int days = static_cast<int>(covered.weights.size()), width = std::max(days, kLanes);
    context_.profile->leaving(covered.order_day, covered.first_day, covered.first_day + days - 1,
                              width, ratios_, means_);
    count_ = (days + kLanes - 1) / kLanes;
    if (std::ssize(blocks_) < count_) blocks_.resize(count_);

    // Blocks are laid from the last day back, since the last days are the ones in doubt.
    CycleSummary summary;
    Lanes weight = 0.0, cost = 0.0, stock = 0.0;
    for (int index = 0, end = days; index < count_; ++index, end -= kLanes) {
      const int begin = std::max(end - kLanes, 0);
      const Lanes weights = load_weights(covered.weights, begin, end);
      Block& block = blocks_[index];
      load_terms(block, begin, end, width);
      block.load(context_, covered.first_day + begin, weights);
      weight += weights;
      cost += weights * (block.target_cost - context_.item->holding_cost * block.demand_mean);
      stock += weights * (block.target_stock - block.demand_mean);
      summary.ample = std::max(summary.ample, block.ample);
    }
    days_ = summary.days = sum(weight);
    fixed_cost_ = sum(cost);
    fixed_stock_ = sum(stock);
    const int last = std::min(days, kLanes) - 1;
    summary.demand_mean = blocks_[0].demand_mean[last];
    summary.demand_variance = blocks_[0].demand_variance[last];
    summary.regional_mean = blocks_[0].regional_mean[last];
    summary.regional_targets = blocks_[0].targets[last];
    return summary;
  }

  DaysShort days_short(std::int64_t y) override {
    Lanes at = 0.0, below = 0.0;
    for (int index = 0; index < count_; ++index)
      blocks_[index].add_days_short(context_, y, at, below);
    return {sum(at), sum(below)};
  }

  void days_short(std::int64_t first, std::span<double> at) override {
    const std::int64_t pairs = (std::ssize(at) + 1) / 2;
    Lanes* const sums = rows_.reserve(2 * kPairsAtOnce);
    for (std::int64_t done = 0; done < pairs; done += kPairsAtOnce) {
      if (done > 0) checkpoint();
      const std::int64_t count = 2 * std::min(pairs - done, kPairsAtOnce), low = first + 2 * done;
      std::fill_n(sums, count, Lanes(0.0));
      for (int index = 0; index < count_; ++index) {
        Block& block = blocks_[index];
        block.expect(context_, low + 1, low + count - 1);
        for (std::int64_t i = 1; i < count; i += 2)
          block.add_days_short(context_, low + i, sums[i], sums[i - 1]);
      }
      for (std::int64_t i = 0; i < std::min(count, std::ssize(at) - 2 * done); ++i)
        at[2 * done + i] = sum(sums[i]);
    }
  }

  Outcome outcome(std::int64_t y) override {
    Lanes lanes = 0.0;
    for (int index = 0; index < count_; ++index) lanes += blocks_[index].excess(context_, y);
    const double h0 = context_.item->holding_cost, b = context_.item->backorder_cost;
    const double excess = sum(lanes), held = days_ * static_cast<double>(y);
    return {std::max(fixed_cost_ + h0 * held + (b + h0) * excess, 0.0),
            std::max((fixed_stock_ + held + excess) / days_, 0.0), excess};
  }

  void tabulate(int first_day, int end_day, bool values, RegionalTables& tables) override {
    const int regions = static_cast<int>(context_.item->regions.size());
    tables.regions = regions;
    tables.start = first_day;
    tables.entries.assign(static_cast<std::size_t>(std::max(end_day - first_day, 0)) * regions, {});
    std::size_t used = 0;
    for (int day = first_day; day < end_day; day += kLanes) {
      for (std::size_t i = 0; i < context_.stocked.size(); ++i) context_.walks[i].prepare(day);
      for (std::size_t i = 0; i < context_.stocked.size(); ++i) {
        const int r = context_.stocked[i];
        RunSums sums{0.0, 0.0, 0.0};
        const RegionalRun run = context_.walks[i].run({rows_, 0, 0, 1}, sums);
        const std::size_t needed = values ? used + run.rows * kLanes : 0;
        if (tables.values.size() < needed) tables.values.resize(needed);
        for (int lane = 0; lane < std::min(kLanes, end_day - day); ++lane) {
          const auto target = run.first + static_cast<std::int64_t>(sums.count[lane]);
          const auto size = static_cast<std::size_t>(values ? target - run.first : 0);
          const auto entry = static_cast<std::size_t>(day + lane - first_day) * regions + r;
          tables.entries[entry] = {values ? run.first : target, used, size};
          for (std::size_t z = 0; z < size; ++z) tables.values[used++] = 0 - rows_.data()[z][lane];
        }
      }
    }
  }

 private:
  static constexpr std::int64_t kPairsAtOnce = 64;

  PWS_INLINE static Lanes load_weights(std::span<const double> weights, int begin, int end) {
    if (end - begin == kLanes) return Lanes::load(weights.data() + begin);
    double shares[kLanes];
    PWS_UNROLL for (int lane = 0; lane < kLanes; ++lane) shares[lane] =
        lane < end ? weights[lane] : 0;
    return Lanes::load(shares);
  }

  // Lanes from day `end` on count for nothing. They repeat the day before, so as to add no work.
  PWS_INLINE void load_terms(Block& block, int begin, int end, int width) {
    if (block.terms.size() != ratios_.size()) block.terms.resize(ratios_.size(), {0.0, poisson_});
    for (std::size_t k = 0; k < ratios_.size(); ++k) {
      TermOf<Lanes>& term = block.terms[k];
      if (term.ratio.vmr[0] != ratios_[k]) term.ratio = Ratio<Lanes>(ratios_[k]);
      const double* const means = means_.data() + k * width;
      term.mean = min(Lanes::load(means + begin), means[end - 1]);
    }
  }

  const Ratio<Lanes> poisson_{1.0};
  CycleContext context_;
  std::vector<double> ratios_, means_;
  std::vector<Block> blocks_;
  int count_ = 0;
  double days_ = 0, fixed_cost_ = 0, fixed_stock_ = 0;
  Rows rows_;
};

std::unique_ptr<Kernel> make_kernel() { return std::make_unique<LaneKernel>(); }

}  // namespace pws::PWS_ISA
