#include "pws/planning/service/position.hpp"

#include <algorithm>
#include <cmath>

namespace pws {

void PositionAfterOrder::open(const Item& item, const CyclePlan& plan) {
  pack_ = static_cast<double>(item.case_pack);
  level_ = static_cast<double>(plan.level);
  overshoot_ = plan.overshoot;
  clear_carry();
}

// The carry-over follows Lindley's recursion, whatever the packs: purchases to date are those
// without packs, rounded up.
void PositionAfterOrder::advance(const Cumulants& demand, const CyclePlan& plan) {
  const double fall = level_ - static_cast<double>(plan.level);
  level_ -= fall;
  overshoot_ = plan.overshoot;
  double chance = 0, mean = 0, square = 0;
  Approximation placed;
  for (const Point& point : points_) {
    const double room = fall + point.units, gap = room - demand.mean;
    if (point.chance == 0 || room <= 0 || (gap < 0 && gap * gap > 16 * demand.variance)) continue;
    placed.assign(demand);
    const Excess bought = placed.over(room);
    chance += point.chance * (1 - bought.chance);
    mean += point.chance * (gap + bought.mean);
    square += point.chance * (demand.variance + gap * gap - bought.square);
  }
  clear_carry();
  if (chance < 1e-6 || mean < 1e-3) return;
  mean /= chance;
  const double variance = std::max(square / chance - mean * mean, 1e-12);
  const double below = std::min(std::sqrt(variance), 0.8 * mean), above = variance / below;
  const double upper = chance * below / (below + above);
  points_ = {{{0, 1 - chance}, {mean - below, chance - upper}, {mean + above, upper}}};
  Mixture mixture;
  for (const Point& point : points_) mixture.add(point.chance, {point.units, 0, 0});
  carry_ = mixture.cumulants();
}

// The overshoot is even over a pack. A minimum order makes it even over a wider range at times,
// and the range and its chance are those that give the right moments.
std::array<Excess, 2> PositionAfterOrder::shortfalls(const Cumulants& wanted, double more,
                                                     double further, Approximation& spread) const {
  const double beyond = 2 * overshoot_.mean + 1 - pack_;
  double lot = pack_, by_lot = 0;
  if (beyond > 1e-3) {
    const double square = 3 * (overshoot_.square + overshoot_.mean) + 1 - pack_ * pack_;
    lot = std::max(square / beyond - pack_, pack_ + beyond);
    by_lot = beyond / (lot - pack_);
  }
  std::array<Excess, 2> sums;
  const auto add = [&](const Cumulants& need, double weight) {
    if (by_lot < 1) add_range(need, more, further, pack_, weight * (1 - by_lot), spread, sums);
    if (by_lot > 0) add_range(need, more, further, lot, weight * by_lot, spread, sums);
  };
  if (carry_.variance <= 0.02 * wanted.variance) {
    add(wanted - carry_, 1);
  } else {
    for (const Point& point : points_) add(wanted - Cumulants{point.units, 0, 0}, point.chance);
  }
  return sums;
}

// Cuts the overshoots that can fall short into strips, each narrow enough to count as variance.
void PositionAfterOrder::add_range(const Cumulants& need, double more, double further, double units,
                                   double weight, Approximation& spread,
                                   std::array<Excess, 2>& sums) const {
  const double deviation = std::sqrt(need.variance), k = level_ - more;
  const double lump = std::max(need.third, 0.0) / (need.variance + 1e-12);
  const double reach = need.mean + 4 * deviation + 3 * lump + further + 1 - k;
  if (reach <= 0) return;
  const double range = std::clamp(reach, 1.0, units);
  const int strips = static_cast<int>(std::min(range / (2 * deviation + 1), 11.0)) + 1;
  const double width = range / strips, share = weight * width / units;
  spread.assign(need + Cumulants{0, std::max(width * width - 1, 0.0) / 12, 0});
  for (int strip = 0; strip < strips; ++strip) {
    const double middle = k + (strip + 0.5) * width - 0.5;
    for (int i = further > 0 ? 1 : 0; i >= 0; --i) {
      const Excess part = spread.over(middle - i * further);
      sums[i].chance += share * part.chance;
      sums[i].mean += share * part.mean;
      sums[i].square += share * part.square;
    }
  }
  if (further <= 0) sums[1] = sums[0];
}

}  // namespace pws
