#include "pws/terms/position.hpp"

#include <algorithm>
#include <cmath>

#include "pws/model/purchase.hpp"

namespace pws {

void Position::open(const Item& item, const CyclePlan& plan) {
  pack_ = static_cast<double>(item.case_pack);
  lot_ = static_cast<double>(purchase_quantity(item, 1));
  level_ = static_cast<double>(plan.level), overshoot_ = plan.overshoot;
  carry_ = {};
}

// The carry-over follows Lindley's recursion, whatever the packs: purchases to date are those
// without packs, rounded up.
void Position::advance(const Cumulants& demand, const CyclePlan& plan) {
  const double fall = level_ - static_cast<double>(plan.level);
  level_ -= fall, overshoot_ = plan.overshoot;
  const Cumulants need = demand - carry_;
  const double gap = fall - need.mean;
  if (fall + carry_.mean < 1e-3 || (gap < 0 && gap * gap > 16 * need.variance)) {
    carry_ = {};
    return;
  }
  const Excess bought = Spread(need).over(fall);
  const double mean = std::max(gap + bought.mean, 0.0), kept = 1 - bought.chance;
  const double variance = std::max(need.variance + gap * gap - bought.square - mean * mean, 0.0);
  carry_ = {mean, variance, -need.third * kept * kept * kept};
}

// The overshoot is even over a pack, or over the least purchase while demand is less than that.
std::array<Excess, 2> Position::shortfalls(const Cumulants& wanted, double more,
                                           double further) const {
  const double by_lot =
      lot_ > pack_ ? std::clamp((2 * overshoot_ + 1 - pack_) / (lot_ - pack_), 0.0, 1.0) : 0;
  std::array<Excess, 2> sums;
  if (by_lot < 1) add_range(wanted, more, further, pack_, 1 - by_lot, sums);
  if (by_lot > 0) add_range(wanted, more, further, lot_, by_lot, sums);
  return sums;
}

// Cuts the overshoots that can fall short into strips, each narrow enough to count as variance.
void Position::add_range(const Cumulants& wanted, double more, double further, double units,
                         double weight, std::array<Excess, 2>& sums) const {
  const Cumulants need = wanted - carry_;
  const double deviation = std::sqrt(need.variance), k = level_ - more;
  const double lump = std::max(need.third, 0.0) / (need.variance + 1e-12);
  const double reach = need.mean + 4 * deviation + 3 * lump + further + 1 - k;
  if (reach <= 0) return;
  const double range = std::clamp(reach, 1.0, units);
  const int strips = static_cast<int>(std::min(range / (2 * deviation + 1), 11.0)) + 1;
  const double width = range / strips, share = weight * width / units;
  const Spread spread(need + Cumulants{0, std::max(width * width - 1, 0.0) / 12, 0});
  for (int strip = 0; strip < strips; ++strip) {
    const double middle = k + (strip + 0.5) * width - 0.5;
    for (int i = 0; i < (further > 0 ? 2 : 1); ++i) {
      const Excess part = spread.over(middle - i * further);
      sums[i].chance += share * part.chance, sums[i].mean += share * part.mean;
      sums[i].square += share * part.square;
    }
  }
  if (further <= 0) sums[1] = sums[0];
}

}  // namespace pws
