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
    if (context_.walks.size() < item.regions.size()) context_.walks.resize(item.regions.size());
    context_.stocked.clear();
    for (int region = 0; region < std::ssize(item.regions); ++region) {
      if (item.regions[region].exposure_days() == 0) continue;
      context_.stocked.push_back(region);
      context_.walks[region].attach(item, profile, region);
    }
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
      double shares[kLanes] = {};
      std::copy(covered.weights.begin() + begin, covered.weights.begin() + end, shares);
      const Lanes weights = Lanes::load(shares);
      Block& block = blocks_[index];
      load_terms(block, begin, width);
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
      for (const int r : context_.stocked) context_.walks[r].prepare(day);
      for (const int r : context_.stocked) {
        const RegionalRun run = context_.walks[r].run({rows_, 0, 0, 1});
        const std::size_t needed = values ? used + run.rows * kLanes : 0;
        if (tables.values.size() < needed) tables.values.resize(needed);
        for (int lane = 0; lane < std::min(kLanes, end_day - day); ++lane) {
          const auto target = static_cast<std::int64_t>(run.target[lane]);
          const auto size = static_cast<std::size_t>(values ? target - run.first : 0);
          const auto entry = static_cast<std::size_t>(day + lane - first_day) * regions + r;
          tables.entries[entry] = {values ? run.first : target, used, size};
          for (std::size_t z = 0; z < size; ++z) tables.values[used++] = rows_.data()[z][lane];
        }
      }
    }
  }

 private:
  void load_terms(Block& block, int begin, int width) {
    block.terms.resize(ratios_.size(), {0.0, poisson_});
    for (std::size_t k = 0; k < ratios_.size(); ++k) {
      TermOf<Lanes>& term = block.terms[k];
      if (term.ratio.vmr[0] != ratios_[k]) term.ratio = Ratio<Lanes>(ratios_[k]);
      term.mean = Lanes::load(means_.data() + k * width + begin);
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
