// Finds one region's targets on eight days, by walking up the distribution of its short demand.
#pragma once

#include "pws/demand/walk.hpp"
#include "pws/targets/demand_profile.hpp"
#include "pws/targets/kernel/rows.hpp"

namespace pws::PWS_ISA {

struct RegionalRun {
  std::int64_t first;  // The z of the run's first row. Below it, P(A <= z) counts as zero.
  std::int64_t rows;
  Lanes mean;     // E A
  Lanes target;   // z*
  Lanes on_hand;  // E (z* - A)+
};

// Where a run goes, and in what form: rows hold base + slope * P(A <= z), and zero from z* on.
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
    // An exact tie must reach the share, and rounding must not put the share out of reach.
    share_ = std::min(item.target_share(item.regions[region]), 1 - 1e-12) - 1e-14;
    count_ = 1;
    if (stream_.vmr != 0) set_ratio(0, stream_.vmr);
  }

  // Apart from run(), so that the processor can overlap the regions' exponentials.
  PWS_INLINE void prepare(int day) {
    load_terms(day);
    at_zero_ = exp(terms_[0].mean * terms_[0].ratio.log_zero);
  }

  PWS_INLINE RegionalRun run(const RunOutput& output) {
    // A busy region starts higher than zero, to skip the values that its demand never takes.
    if (count_ > 1 || any(terms_[0].mean > 70.0)) [[unlikely]]
      return run_general(output);
    SingleWalk<Lanes> walk(terms_[0], 0, at_zero_);
    return climb(walk, 0, terms_[0].mean, output);
  }

 private:
  static constexpr std::int64_t kMostRows = 1 << 23, kRowsAtOnce = 128;

  Moments<Lanes> moments() const { return Moments<Lanes>({terms_.data(), count_}); }

  PWS_INLINE void set_ratio(std::size_t term, const Lanes& vmr) {
    if (term == terms_.size()) terms_.push_back({0.0, Ratio<Lanes>(vmr)});
    if (any(terms_[term].ratio.vmr != vmr)) terms_[term].ratio = Ratio<Lanes>(vmr);
  }

  PWS_INLINE void load_terms(int day) {
    const int first = stream_.timeline->first_exposed_day(day);
    const int exposure = stream_.timeline->exposure_days();
    const double* const mean = profile_->from(stream_.mean, first);
    if (stream_.vmr != 0) {
      Lanes total = Lanes::load(mean);
      for (int d = 1; d < exposure; ++d) total += Lanes::load(mean + d);
      terms_[0].mean = total * stream_.mean.scale;
      return;
    }
    count_ = 0;
    for (int d = 0; d < exposure; ++d) {
      const Lanes vmr = Lanes::load(profile_->from(stream_.daily_vmr, first + d));
      if (count_ == 0 || any(terms_[count_ - 1].ratio.vmr != vmr)) {
        set_ratio(count_, vmr);
        terms_[count_++].mean = 0.0;
      }
      terms_[count_ - 1].mean += Lanes::load(mean + d) * stream_.mean.scale;
    }
  }

  RegionalRun run_general(const RunOutput& output) {
    const Moments<Lanes> total = moments();
    const auto foot = static_cast<std::int64_t>(total.lowest(35));
    if (count_ == 1) {
      SingleWalk<Lanes> walk(terms_[0], foot);
      return climb(walk, foot, total.mean, output);
    }
    mixed_.skip(foot - start<Lanes>(mixed_, {terms_.data(), count_}, 0));
    return climb(mixed_, mixed_.position(), total.mean, output);
  }

  template <class Walk>
  PWS_INLINE RegionalRun climb(Walk& walk, std::int64_t first, const Lanes& mean,
                               const RunOutput& output) {
    const Lanes base = output.base, slope = output.slope;
    Lanes share = share_;
    Lanes cumulative = walk.probability(), target = static_cast<double>(first), on_hand = 0.0;
    for (std::int64_t row = 0;;) {
      Lanes* const rows = output.table.reserve(output.row + row + kRowsAtOnce) + output.row;
      for (const std::int64_t end = row + kRowsAtOnce; row < end; ++row) {
        const Mask below = cumulative < share;
        if (!any(below)) return {first, row, mean, target, on_hand};
        rows[row] = where(below, base + slope * cumulative);
        target += where(below, 1.0);
        on_hand += where(below, cumulative);
        walk.step();
        cumulative += walk.probability();
      }
      if (past_end(first + row, output.row + row)) share = 0.0;
    }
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
  double share_ = 0;
  Lanes at_zero_;
  std::vector<TermOf<Lanes>> terms_;  // Kept past count_, since a ratio costs a logarithm.
  std::size_t count_ = 0;
  MixedWalk<Lanes> mixed_;
};

}  // namespace pws::PWS_ISA
