// Finds one region's targets on eight days, by walking up the distribution of its short demand.
#pragma once

#include <cstdint>
#include <vector>

#include "pws/demand/walk.hpp"
#include "pws/error.hpp"
#include "pws/planning/demand_profile.hpp"
#include "pws/planning/kernel/rows.hpp"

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
  PWS_INLINE RegionalRun run(const Item& item, const DemandProfile& profile, int region, int day,
                             const RunOutput& output) {
    load_terms(profile, profile.short_demand(region), day, item.regions[region].exposure_days);
    // An exact tie must reach the share, and rounding must not put the share out of reach.
    const double share = std::min(item.target_share(item.regions[region]), 1 - 1e-12) - 1e-14;
    if (count_ > 1) return run_mixed(item, share, output);
    std::int64_t first = 0;
    if (any(terms_[0].mean > 70.0)) first = static_cast<std::int64_t>(moments().lowest(35));
    SingleWalk<Lanes> walk(terms_[0], first);
    return climb(item, walk, first, terms_[0].mean, share, output);
  }

 private:
  static constexpr std::int64_t kMostRows = 1 << 23, kRowsAtOnce = 128;

  Moments<Lanes> moments() const { return Moments<Lanes>({terms_.data(), count_}); }

  PWS_INLINE void set_ratio(std::size_t term, const Lanes& vmr) {
    if (term == terms_.size()) terms_.push_back({0.0, Ratio<Lanes>(vmr)});
    if (any(terms_[term].ratio.vmr != vmr)) terms_[term].ratio = Ratio<Lanes>(vmr);
  }

  PWS_INLINE void load_terms(const DemandProfile& profile, const DemandProfile::Stream& stream,
                             int day, int exposure) {
    const double* const mean = profile.from(stream.mean, day + 1);
    if (stream.vmr != 0) {
      Lanes total = Lanes::load(mean);
      for (int d = 1; d < exposure; ++d) total += Lanes::load(mean + d);
      set_ratio(0, stream.vmr);
      terms_[0].mean = total * stream.mean.scale;
      count_ = 1;
      return;
    }
    count_ = 0;
    for (int d = 0; d < exposure; ++d) {
      const Lanes vmr = Lanes::load(profile.from(stream.daily_vmr, day + 1 + d));
      if (count_ == 0 || any(terms_[count_ - 1].ratio.vmr != vmr)) {
        set_ratio(count_, vmr);
        terms_[count_++].mean = 0.0;
      }
      terms_[count_ - 1].mean += Lanes::load(mean + d) * stream.mean.scale;
    }
  }

  RegionalRun run_mixed(const Item& item, double share, const RunOutput& output) {
    const Moments<Lanes> total = moments();
    std::int64_t first = start<Lanes>(mixed_, {terms_.data(), count_}, 0);
    for (const double foot = total.lowest(35); static_cast<double>(first) < foot; ++first) {
      mixed_.step();
    }
    return climb(item, mixed_, first, total.mean, share, output);
  }

  template <class Walk>
  PWS_INLINE RegionalRun climb(const Item& item, Walk& walk, std::int64_t first, const Lanes& mean,
                               double share, const RunOutput& output) {
    Lanes cumulative = walk.probability(), target = static_cast<double>(first), on_hand = 0.0;
    for (std::int64_t row = 0;;) {
      Lanes* const rows = output.table.reserve(output.row + row + kRowsAtOnce) + output.row;
      for (const std::int64_t end = row + kRowsAtOnce; row < end; ++row) {
        const Mask below = cumulative < share;
        if (!any(below)) return {first, row, mean, target, on_hand};
        rows[row] = where(below, output.base + output.slope * cumulative);
        target += where(below, 1.0);
        on_hand += where(below, cumulative);
        walk.step();
        cumulative += walk.probability();
      }
      if (past_end(item, first + row, output.row + row)) share = 0;
    }
  }

  bool past_end(const Item& item, std::int64_t z, std::int64_t rows) const {
    if (rows % 8192 < kRowsAtOnce) checkpoint();
    if (rows > kMostRows) {
      throw ItemError(item.index,
                      "has regional demand too spread out to tabulate (the limit is 8 million "
                      "values a day): count it in cases or hundreds, not in single units.");
    }
    return static_cast<double>(z) > moments().highest(40);
  }

  std::vector<TermOf<Lanes>> terms_;  // Kept past count_, since a ratio costs a logarithm.
  std::size_t count_ = 0;
  MixedWalk<Lanes> mixed_;
};

}  // namespace pws::PWS_ISA
