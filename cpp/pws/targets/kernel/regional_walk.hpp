// Finds one region's targets on eight days, by walking up the distribution of its short demand.
#pragma once

#include "pws/demand/walk.hpp"
#include "pws/targets/demand_profile.hpp"
#include "pws/targets/kernel/rows.hpp"

namespace pws::PWS_ISA {

// A region's table. Its rows hold base - slope P(A <= z), and zero from the target z* on.
struct RegionalRun {
  std::int64_t first;  // The z of the first row. Below it, P(A <= z) counts as zero.
  std::int64_t rows;
};

// Sums over any number of runs.
struct RunSums {
  Lanes mean;   // The mean of A.
  Lanes count;  // z* - first
  Lanes total;  // The sum of the rows.
};

// Where a run goes, and in what form.
struct RunOutput {
  Rows& table;
  std::int64_t row;
  double base, slope;
};

class RegionalWalk {
 public:
  void attach(const Item& item, const DemandProfile& profile, int region) {
    item_ = &item;
    profile_ = &profile;
    stream_ = profile.short_demand(region);
    exposure_ = stream_.timeline->exposure_days();
    // An exact tie must reach the share, and rounding must not put the share out of reach.
    share_ = std::min(item.target_share(item.regions[region]), 1 - 1e-12) - 1e-14;
    count_ = 1;
    if (stream_.vmr != 0) set_ratio(0, stream_.vmr);
  }

  // This is separate from run(), so that the processor can overlap the regions' exponentials.
  PWS_INLINE void prepare(int day) {
    load_terms(day);
    at_zero_ = quick_exp2<11>(terms_[0].mean * (terms_[0].ratio.log_zero * std::numbers::log2e));
  }

  PWS_INLINE RegionalRun run(const RunOutput& output, RunSums& sums) {
    const auto& [mean, ratio] = terms_[0];
    if (count_ == 1 && !any(mean > kBusyMean)) [[likely]] {
      FallFromZero fall{output.slope * at_zero_, ratio.decay, mean * ratio.inverse - ratio.decay};
      Lanes value = output.base - fall.last;
      RunSums climbed{sums.mean + mean, sums.count, sums.total};
      const std::int64_t rows = climb(value, fall, output, 0, climbed);
      if (rows < kRowsAtOnce) [[likely]] {
        sums = climbed;
        return {0, rows};
      }
    }
    // A copy lets the caller's sums stay in registers.
    RunSums climbed = sums;
    const RegionalRun found = run_general(output, climbed);
    sums = climbed;
    return found;
  }

 private:
  // A busier region starts higher than zero, to skip the values that its demand never takes.
  static constexpr double kBusyMean = 70;
  static constexpr std::int64_t kMostRows = 1 << 23, kRowsAtOnce = 160;

  // Each of these two gives slope P(A = z) for z rising by one. The first serves one climb.
  struct FallFromZero {
    PWS_INLINE Lanes next() { return last *= decay + lead * *++reciprocal; }

    Lanes last, decay, lead;
    const double* reciprocal = kReciprocals.data();
  };
  template <class Walk>
  struct FallOfWalk {
    PWS_INLINE Lanes next() {
      walk.step();
      return slope * walk.probability();
    }

    Walk& walk;
    double slope;
  };

  Moments<Lanes> moments() const { return Moments<Lanes>({terms_.data(), count_}); }

  PWS_INLINE void set_ratio(std::size_t term, const Lanes& vmr) {
    if (term == terms_.size()) terms_.push_back({0.0, Ratio<Lanes>(vmr)});
    if (any(terms_[term].ratio.vmr != vmr)) terms_[term].ratio = Ratio<Lanes>(vmr);
  }

  PWS_INLINE void load_terms(int day) {
    const int first = stream_.timeline->first_exposed_day(day);
    const double* const daily = profile_->from(stream_.mean, first);
    if (stream_.vmr != 0) {
      Lanes total = Lanes::load(daily);
      for (int d = 1; d < exposure_; ++d) total += Lanes::load(daily + d);
      terms_[0].mean = total * stream_.mean.scale;
    } else {
      load_daily_ratios(first, daily);
    }
  }

  void load_daily_ratios(int first, const double* daily) {
    count_ = 0;
    for (int d = 0; d < exposure_; ++d) {
      const Lanes vmr = Lanes::load(profile_->from(stream_.daily_vmr, first + d));
      if (count_ == 0 || any(terms_[count_ - 1].ratio.vmr != vmr)) {
        set_ratio(count_, vmr);
        terms_[count_++].mean = 0.0;
      }
      terms_[count_ - 1].mean += Lanes::load(daily + d) * stream_.mean.scale;
    }
  }

  RegionalRun run_general(RunOutput output, RunSums& sums) {
    sums.mean += moments().mean;
    const auto foot = static_cast<std::int64_t>(moments().lowest(35));
    if (count_ == 1) {
      SingleWalk<Lanes> walk(terms_[0], foot);
      return run_from(walk, foot, output, sums);
    }
    mixed_.skip(foot - start<Lanes>(mixed_, {terms_.data(), count_}, 0));
    return run_from(mixed_, mixed_.position(), output, sums);
  }

  template <class Walk>
  PWS_INLINE RegionalRun run_from(Walk& walk, std::int64_t first, const RunOutput& output,
                                  RunSums& sums) {
    FallOfWalk<Walk> fall{walk, output.slope};
    Lanes value = output.base - output.slope * walk.probability();
    for (std::int64_t rows = 0;;) {
      const std::int64_t added = climb(value, fall, output, rows, sums);
      rows += added;
      if (added < kRowsAtOnce || past_end(first + rows, output.row + rows)) return {first, rows};
    }
  }

  // Adds rows after the `done` ones, from one that holds `value`, until all lanes have reached
  // their targets or kRowsAtOnce are added. Returns how many.
  template <class Fall>
  PWS_INLINE std::int64_t climb(Lanes& value, Fall& fall, const RunOutput& output,
                                std::int64_t done, RunSums& sums) const {
    const std::int64_t row = output.row + done;
    Lanes* const rows = output.table.reserve(row + kRowsAtOnce) + row;
    const Lanes lowest = output.base - output.slope * share_;
    Lanes total = sums.total, count = sums.count;
    std::int64_t added = 0;
    for (; added < kRowsAtOnce; ++added) {
      const Mask wanted = value > lowest;
      if (!any(wanted)) break;
      rows[added] = where(wanted, value);
      total += where(wanted, value);
      count += where(wanted, 1.0);
      value -= fall.next();
    }
    sums.count = count;
    sums.total = total;
    return added;
  }

  bool past_end(std::int64_t z, std::int64_t rows) const {
    if (rows % 8192 < kRowsAtOnce) checkpoint();
    if (rows > kMostRows) {
      throw ItemError(item_->index,
                      "has regional demand too spread out to tabulate (the limit is 8 million "
                      "values a day): count it in cases or hundreds, not in single units.");
    }
    return z > item_->target_ceiling || static_cast<double>(z) > moments().highest(40);
  }

  const Item* item_ = nullptr;
  const DemandProfile* profile_ = nullptr;
  DemandProfile::Stream stream_;
  int exposure_ = 0;
  double share_ = 0;
  Lanes at_zero_;
  std::vector<TermOf<Lanes>> terms_;  // Kept past count_, since a ratio costs a logarithm.
  std::size_t count_ = 0;
  MixedWalk<Lanes> mixed_;
};

}  // namespace pws::PWS_ISA
