#include "pws/operations/arrival_stock.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <tuple>

#include "pws/demand/distribution.hpp"
#include "pws/demand/normal.hpp"
#include "pws/model/search.hpp"
#include "pws/model/shortage.hpp"
#include "pws/runtime/instruction_set.hpp"

namespace pws {
namespace {

using Chances = ArrivalStock::Chances;
using CycleSetting = ArrivalStock::CycleSetting;

constexpr double kRarity = 9;         // A shortage with a chance below exp(-9) is ignored.
constexpr double kNegligible = 1e-9;  // So is a number of units sold with this chance.
constexpr double kLeastRisk = 1e-6;
constexpr int kBlock = Chances::kMargin;
constexpr unsigned kKeptDays = 32;
constexpr int kMostLot = 32;  // A lot of more steps than this is judged by its start.

// Two forms of one distribution: that of the units sold from today on. The stock on any day is
// what has come in by then, less those.
//
// `sell` meets more demand, up to `supply` units in all. `needed` is the expected part of a lot
// that the cycle then needs on top of a position. `least_enough` is the least position, from
// `supply` up to the level, at which that is no more than is allowed.
class TabledSales {
 public:
  explicit TabledSales(const CycleSetting& setting) : setting_(setting) { sold_[0] = 1; }

  void sell(Term demand, std::int64_t supply, Chances& kept) {
    const int most = static_cast<int>(supply);
    if (most > least_) tabulate(demand, kept);
    // From the top down, no block overwrites a chance that a later one reads.
    Block sold_short{};
    for (int blocks = (most - least_ + kBlock - 1) / kBlock; blocks > 0; --blocks) {
      const int first = least_ + (blocks - 1) * kBlock;
      const Block sums =
          convolved(kept.values + kBlock, first, std::max(least_, first - kept.size + 1),
                    std::min(most_, first + kBlock - 1));
      std::ranges::copy(sums, sold_ + first);
      const double* const counts = kCounted + kBlock - std::min(most - first, kBlock);
      for (int k = 0; k < kBlock; ++k) sold_short[k] += sums[k] * counts[k];
    }
    sold_[most] = std::max(1 - std::accumulate(sold_short.begin(), sold_short.end(), 0.0), 0.0);
    most_ = most;
    while (least_ < most_ && sold_[least_] < kNegligible) ++least_;
  }

  double needed(std::int64_t position) const {
    return needed_from(static_cast<int>(position) - kBlock + 1).back();
  }

  std::int64_t least_enough(std::int64_t supply) const {
    for (int first = static_cast<int>(setting_.top) - kBlock; first + kBlock > supply;
         first -= kBlock) {
      const Block needs = needed_from(first);
      const auto too_few =
          std::ranges::count_if(needs, [&](double need) { return need > setting_.allowed; });
      if (too_few > 0) return std::max<std::int64_t>(first + too_few, supply);
    }
    return supply;
  }

 private:
  using Block = std::array<double, kBlock>;
  static constexpr double kCounted[2 * kBlock] = {1, 1, 1, 1, 1, 1, 1, 1};

  // The sums over units sold of their chance times `table[first + k - sold]`. A block of them stays
  // in registers.
  Block convolved(const double* table, int first, int least, int most) const {
    Block sums{};
    for (int sold = least; sold <= most; ++sold) {
#ifndef _MSC_VER
#pragma omp simd
#endif
      for (int k = 0; k < kBlock; ++k) sums[k] += sold_[sold] * table[first - sold + k];
    }
    return sums;
  }

  Block needed_from(int position) const {
    return convolved(setting_.needed.data() + kBlock, position, least_, most_);
  }

  static void tabulate(Term demand, Chances& kept) {
    const auto same = [](double a, double b) { return std::abs(a - b) <= 1e-12 * a; };
    if (same(demand.mean, kept.demand.mean) && same(demand.vmr, kept.demand.vmr)) return;
    const double reach = surely_below(demand.mean, demand.mean * demand.vmr, demand.vmr, 21);
    kept.demand = demand;
    kept.size = static_cast<int>(std::min<double>(reach + 1, ArrivalStock::kMostSteps));
    double* const values = kept.values + kBlock;
    Distribution(demand).tabulate(0, std::span(values, kept.size));
    while (kept.size > demand.mean + 1 && values[kept.size - 1] < kNegligible / 10) {
      --kept.size;
    }
    std::fill_n(values + kept.size, kBlock, 0);
  }

  const CycleSetting& setting_;
  double sold_[ArrivalStock::kMostSteps + kBlock];
  int least_ = 0, most_ = 0;
};

class NormalSales {
 public:
  explicit NormalSales(const CycleSetting& setting) : setting_(setting) {}

  // The mean and variance of the lesser of a normal variable and a constant.
  void sell(Term demand, std::int64_t supply, Chances&) {
    sold_.add(demand);
    const double deviation = std::sqrt(sold_.variance) + kNegligible;
    const auto [left, variance] =
        quick_left((static_cast<double>(supply) - sold_.mean) / deviation);
    sold_ = {static_cast<double>(supply) - deviation * left, sold_.variance * variance};
  }

  double needed(std::int64_t position) const {
    TermSum wanted = sold_;
    wanted.add(setting_.cycle_demand);
    const double deviation = std::sqrt(wanted.variance) + kNegligible;
    const double z = (static_cast<double>(position) - wanted.mean) / deviation;
    const double width = static_cast<double>(setting_.lot) / deviation;
    if (setting_.lot == 1) return normal_tail(z + width / 2);
    return (normal_shortfall(z) - normal_shortfall(z + width)) / width;
  }

  std::int64_t least_enough(std::int64_t supply) const {
    return least_level(supply, setting_.top,
                       [&](std::int64_t y) { return needed(y) <= setting_.allowed; });
  }

 private:
  // E(z - Z)+ and its variance for a standard normal Z, to 2e-5, from a table.
  static std::array<double, 2> quick_left(double z) {
    constexpr int kReach = 6, kEach = 64, kRows = 2 * kReach * kEach;
    static const auto table = [] {
      std::array<std::array<double, 2>, kRows + 2> rows;
      for (int row = 0; row < kRows + 2; ++row) {
        const NormalPoint point(static_cast<double>(row) / kEach - kReach);
        rows[row] = {point.left(), point.left_variance()};
      }
      return rows;
    }();
    if (z <= -kReach) return {0, 0};
    if (z >= kReach) return {z, 1};
    const double place = (z + kReach) * kEach;
    const int row = static_cast<int>(place);
    const auto part = [&](int k) {
      return table[row][k] + (place - row) * (table[row + 1][k] - table[row][k]);
    };
    return {part(0), part(1)};
  }

  const CycleSetting& setting_;
  TermSum sold_;
};

TermSum placed_on(const Item& item, int day) {
  day = item.forecast_day(day);
  TermSum sum;
  if (item.catalogue->mix_varies()) {
    item.for_each_term(day, day + 1, [&](Term term) { sum.add(term); });
  } else {
    sum.add({item.mean(day), item.usual_vmr});
  }
  return sum;
}

// Demand draws on the system's stock this many days before it is placed: earlier where a region
// must hold the unit, and later where the order can wait at the primary. With express, a sale is
// not lost for want of a unit in the region.
double days_ahead(const Item& item, int day) {
  double days = 0;
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    const Region& region = item.regions[r];
    const int held = ships_express(item, region) ? 0 : region.exposure_days();
    days += item.share(day, r, kShort) * (held - region.wait_days(kShort)) -
            item.share(day, r, kLong) * region.wait_days(kLong);
  }
  return days;
}

Term between(const TermSum& earlier, const TermSum& later) {
  return TermSum{later.mean - earlier.mean, later.variance - earlier.variance}.term();
}

std::int64_t in_steps(std::int64_t units, std::int64_t step) {
  units = std::max<std::int64_t>(units, 0);
  return step == 1 ? units : (units + step / 2) / step;
}

// A planner's ceiling limits the position, and says nothing of the risk to take below it.
bool is_ceiling(const Item& item, std::int64_t level) {
  return static_cast<double>(level) >= item.catalogue->max_level(item.index);
}

void load_demand(const Item& item, int cycle, CycleSetting& setting) {
  const int first = item.arrival_day(cycle), end = item.arrival_day(cycle + 1);
  const double ahead = days_ahead(item, item.forecast_day(setting.order_day));
  setting.days = end - first;
  TermSum placed, drawn;
  setting.drawn.assign(1, drawn);
  int day = setting.order_day;
  // A level that is not meant to last the cycle is judged on the day that it should run out.
  const auto lasts = [&] {
    return drawn.mean < static_cast<double>(setting.level) || is_ceiling(item, setting.level);
  };
  for (; day < end && (day <= first || lasts()); ++day) {
    const TermSum today = placed_on(item, day);
    placed += today;
    drawn = {std::max(drawn.mean, placed.mean + ahead * today.mean),
             std::max(drawn.variance, placed.variance + ahead * today.variance)};
    if (day < first) setting.drawn.push_back(drawn);
  }
  // An uncertain lead time makes the cycle's end uncertain.
  const double rate = (drawn.mean - setting.drawn.back().mean) / std::max(day - first, 1);
  drawn.variance += rate * rate * item.lead_days_sd() * item.lead_days_sd();

  // Counted in steps, a negative binomial keeps its shape as long as its ratio stays above one.
  const std::int64_t step = (setting.level - 1) / ArrivalStock::kMostSteps + 1;
  setting.normal = step > 1 && static_cast<double>(step) > drawn.vmr();
  setting.step = setting.normal ? 1 : step;
  const double scale = 1 / static_cast<double>(setting.step);
  const auto scaled = [&](TermSum sum) {
    return TermSum{sum.mean * scale, sum.variance * scale * scale};
  };
  for (TermSum& sum : setting.drawn) sum = scaled(sum);
  setting.cycle_demand = between(setting.drawn.back(), scaled(drawn));
  setting.top = in_steps(setting.level, setting.step);
  setting.lot = std::max<std::int64_t>(in_steps(item.purchase_quantity(1), setting.step), 1);
}

// Whether two cycles of one item have the same level, length and demand.
bool repeats(const CycleSetting& a, const CycleSetting& b) {
  const auto same = [](TermSum x, TermSum y) {
    return x.mean == y.mean && x.variance == y.variance;
  };
  const auto key = [](const CycleSetting& s) {
    return std::tie(s.catalogue, s.item, s.level, s.backorder_cost, s.days, s.cycle_demand.mean,
                    s.cycle_demand.vmr);
  };
  return key(a) == key(b) && std::ranges::equal(a.drawn, b.drawn, same);
}

void load_needed(CycleSetting& setting) {
  const int top = static_cast<int>(setting.top);
  const int lot = static_cast<int>(std::min<std::int64_t>(setting.lot, kMostLot));
  std::array<double, ArrivalStock::kMostSteps + kMostLot> tails;
  Distribution(setting.cycle_demand).tabulate(0, std::span(tails).first(top + lot));
  double tail = 1;
  for (int units = 0; units < top + lot; ++units) tails[units] = tail -= tails[units];
  setting.needed.assign(kBlock, 1);
  setting.needed.resize(kBlock + top + 1, 0);
  for (int unit = 0; unit < lot; ++unit) {
    for (int stock = 0; stock <= top; ++stock)
      setting.needed[kBlock + stock] += tails[stock + unit] / lot;
  }
}

}  // namespace

// With all its stock on hand, an item buys up to its level and no further. A whole level stands for
// a range of such risks. The item's own is taken if it lies in that range, and else the middle.
template <class Sales>
double ArrivalStock::allowed(const Item& item, int cycle, const CycleSetting& setting) {
  const auto needed_with = [&](std::int64_t on_hand) {
    Sales sales(setting);
    sales.sell(setting.drawn.back().term(), on_hand, chances_[0]);
    return std::max(sales.needed(on_hand), kNegligible);
  };
  const double low = needed_with(setting.top), high = needed_with(setting.top - 1);
  // Such a level is so high for the regions' sake that the pooled stock says nothing of it.
  if (low <= kLeastRisk) return -1;
  const double own = loss_balance(item, cycle).risk;
  return own < high && (own >= low || is_ceiling(item, setting.level)) ? own
                                                                       : std::sqrt(low * high);
}

const CycleSetting& ArrivalStock::setting(const Item& item, int cycle, std::int64_t level) {
  if (cycle >= std::ssize(settings_)) settings_.resize(cycle + 1);
  CycleSetting& kept = settings_[cycle];
  auto key = std::tie(kept.catalogue, kept.item, kept.level, kept.order_day, kept.backorder_cost);
  const auto wanted =
      std::tuple(item.catalogue, item.index, level, item.order_days[cycle], item.backorder_cost);
  if (key == wanted) return kept;
  key = wanted;
  load_demand(item, cycle, kept);
  if (cycle > 0 && repeats(settings_[cycle - 1], kept)) {
    kept.needed = settings_[cycle - 1].needed;
    kept.allowed = settings_[cycle - 1].allowed;
    return kept;
  }
  chances_.resize(kKeptDays);
  if (!kept.normal) load_needed(kept);
  kept.allowed = kept.normal ? allowed<NormalSales>(item, cycle, kept)
                             : allowed<TabledSales>(item, cycle, kept);
  return kept;
}

// The units by which the level is lowered.
template <class Sales>
std::int64_t ArrivalStock::project(const CycleSetting& setting, std::int64_t on_hand) {
  Sales sales(setting);
  std::int64_t units = on_hand, supply = 0;
  const TermSum* sold_to = setting.drawn.data();
  for (const Delivery& delivery : deliveries_) {
    supply = in_steps(units, setting.step);
    const TermSum& drawn = setting.drawn[delivery.day - setting.order_day];
    const double surplus = static_cast<double>(supply) - drawn.mean;
    const bool may_run_out =
        surplus * surplus < 2 * kRarity * drawn.variance ||
        surely_below(drawn.mean, drawn.variance, drawn.vmr(), kRarity) > surplus + drawn.mean;
    if (drawn.mean > sold_to->mean && (may_run_out || &delivery == &deliveries_.back())) {
      sales.sell(between(*sold_to, drawn), supply,
                 chances_[static_cast<unsigned>(delivery.day) % kKeptDays]);
      sold_to = &drawn;
    }
    units += delivery.units;
  }
  return (setting.top - sales.least_enough(supply)) * setting.step;
}

#ifdef PWS_X86_KERNELS
[[gnu::target("avx2"),
  gnu::flatten]] std::int64_t ArrivalStock::project_avx2(const CycleSetting& setting,
                                                         std::int64_t on_hand) {
  return project<TabledSales>(setting, on_hand);
}
#endif

// The sums are in the same order on every instruction set.
std::int64_t ArrivalStock::project_tabled(const CycleSetting& setting, std::int64_t on_hand) {
#ifdef PWS_X86_KERNELS
  static const bool wide = instruction_set() >= kAvx2;
  if (wide) return project_avx2(setting, on_hand);
#endif
  return project<TabledSales>(setting, on_hand);
}

std::int64_t ArrivalStock::level(const Item& item, int cycle, std::int64_t level,
                                 std::int64_t position, std::span<const Purchase> outstanding) {
  if (level <= 0 || cycle >= item.cycles()) return level;
  const int today = item.order_days[cycle], arrival = item.arrival_day(cycle);
  std::int64_t on_hand = position;
  deliveries_.clear();
  for (const Purchase& purchase : outstanding) {
    on_hand -= purchase.units;
    // What is overdue is expected tomorrow.
    const int due = purchase.due_day < today ? today + 1 : purchase.due_day;
    if (due < arrival) {
      deliveries_.push_back({due, purchase.units});
    } else {
      position -= purchase.units;
    }
  }
  if (position >= level) return level;
  if (!std::ranges::is_sorted(deliveries_, {}, &Delivery::day)) {
    std::ranges::sort(deliveries_, {}, &Delivery::day);
  }
  deliveries_.push_back({arrival, 0});

  const CycleSetting& found = setting(item, cycle, level);
  const std::int64_t lowered =
      found.normal ? project<NormalSales>(found, on_hand) : project_tabled(found, on_hand);
  // Long orders that wait take their units whenever those come.
  const auto part = static_cast<std::int64_t>(item.lost_share * static_cast<double>(lowered) + 0.5);
  const double floor = item.catalogue->min_level(item.index);
  const std::int64_t least = floor > 0 ? std::min(static_cast<std::int64_t>(floor), level) : 0;
  return std::max(level - part, least);
}

}  // namespace pws
