#include "pws/operations/arrival_stock.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <tuple>

#include "pws/demand/distribution.hpp"
#include "pws/model/shortage.hpp"
#include "pws/planning/line_search.hpp"

namespace pws {
namespace {

constexpr double kRarity = 9;         // A shortage with a chance below exp(-9) is ignored.
constexpr double kNegligible = 1e-9;  // So is a number of units sold with this chance.
constexpr double kMostRisk = 0.999;   // Past this, all levels look alike.

// Two forms of one distribution: that of the units sold from today on. The stock on any day is
// what has come in by then, less those.
//
// `sell` meets more demand, up to `supply` units in all. `needed` is the expected part of a lot
// that is needed, on top of `supply`, after the demand that `face` added without any limit.
class TabledSales {
 public:
  static constexpr std::int64_t kMostLot = 32;  // The start of a larger lot stands for it.

  void sell(Term demand, std::int64_t supply) {
    const int most = static_cast<int>(std::min<std::int64_t>(supply, kSize - 1));
    Table wanted, sum;
    Distribution(demand).tabulate(0, std::span(wanted).first(std::max(most - least_, 0)));
    std::fill_n(sum.begin(), most, 0);
    for (int sold = least_; sold <= most_; ++sold) {
      const double chance = chances_[sold];
      for (int more = 0; sold + more < most; ++more) sum[sold + more] += chance * wanted[more];
    }
    double rest = 1;
    for (int sold = least_; sold < most; ++sold) rest -= chances_[sold] = sum[sold];
    chances_[most] = std::max(rest, 0.0);
    most_ = most;
    while (least_ < most_ && chances_[least_] < kNegligible) ++least_;
  }

  void face(Term demand, std::int64_t reach) {
    sell(demand, std::max<std::int64_t>(reach, most_));
    double tail = 0;
    beyond_[most_] = 0;
    for (int units = most_; units > 0; --units) {
      if (units >= least_) tail += chances_[units];
      beyond_[units - 1] = beyond_[units] + tail;
    }
  }

  double needed(std::int64_t supply, std::int64_t lot) const {
    return (beyond_[supply] - beyond_[supply + lot]) / static_cast<double>(lot);
  }

 private:
  static constexpr int kSize = ArrivalStock::kMostTabled + kMostLot + 1;
  using Table = std::array<double, kSize>;

  Table chances_{1}, beyond_;
  int least_ = 0, most_ = 0;
};

class NormalSales {
 public:
  static constexpr std::int64_t kMostLot = std::numeric_limits<std::int64_t>::max();

  // Clark's moments of the lesser of a normal variable and a constant.
  void sell(Term demand, std::int64_t supply) {
    face(demand, supply);
    const auto [z, tail, density] = at(supply);
    const double left = z * (1 - tail) + density;
    mean_ = static_cast<double>(supply) - deviation_ * left;
    variance_ *= std::max((1 + z * z) * (1 - tail) + z * density - left * left, 0.0);
  }

  void face(Term demand, std::int64_t) {
    mean_ += demand.mean;
    variance_ += demand.mean * demand.vmr;
    deviation_ = std::sqrt(variance_) + kNegligible;
  }

  double needed(std::int64_t supply, std::int64_t lot) const {
    if (lot == 1) return tail_at((static_cast<double>(supply) + 0.5 - mean_) / deviation_);
    const auto beyond = [&](std::int64_t units) {
      const auto [z, tail, density] = at(units);
      return deviation_ * (density - z * tail);
    };
    return (beyond(supply) - beyond(supply + lot)) / static_cast<double>(lot);
  }

 private:
  static double tail_at(double z) { return 0.5 * std::erfc(z / std::numbers::sqrt2); }

  std::array<double, 3> at(std::int64_t units) const {
    const double z = (static_cast<double>(units) - mean_) / deviation_;
    return {z, tail_at(z), std::exp(-z * z / 2) * std::numbers::inv_sqrtpi / std::numbers::sqrt2};
  }

  double mean_ = 0, variance_ = 0, deviation_ = 0;
};

TermSum placed_on(const Item& item, int day) {
  day = item.forecast_day(day);
  TermSum sum;
  if (!item.catalogue->mix_varies()) {
    sum.add({item.mean(day), item.usual_vmr});
    return sum;
  }
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    for (const DemandClass kind : kClasses) sum.add(item.demand(day, r, kind));
  }
  return sum;
}

// Demand draws on the system's stock this many days before it is placed: earlier where a region
// must hold the unit, and later where the order can wait at the primary.
double days_ahead(const Item& item, int day) {
  double days = 0;
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    const Region& region = item.regions[r];
    const double held = region.exposure_days() * std::min(item.regional_worth(region), 1.0);
    days += item.share(day, r, kShort) * (held - region.wait_days(kShort)) -
            item.share(day, r, kLong) * region.wait_days(kLong);
  }
  return days;
}

Term between(const TermSum& earlier, const TermSum& later) {
  return TermSum{later.mean - earlier.mean, later.variance - earlier.variance}.term();
}

template <class Sales>
std::int64_t lot_of(const Item& item) {
  return std::min(item.purchase_quantity(1), Sales::kMostLot);
}

}  // namespace

template <class Sales>
void ArrivalStock::prepare(const Item& item, int cycle, Setting& setting) const {
  const int first = item.arrival_day(cycle), end = item.arrival_day(cycle + 1);
  const double ahead = days_ahead(item, item.forecast_day(setting.order_day));
  TermSum placed, drawn;
  setting.drawn.assign(1, drawn);
  for (int day = setting.order_day; day < end; ++day) {
    const TermSum today = placed_on(item, day);
    placed = {placed.mean + today.mean, placed.variance + today.variance};
    drawn = {std::max(drawn.mean, placed.mean + ahead * today.mean),
             std::max(drawn.variance, placed.variance + ahead * today.variance)};
    if (day < first) setting.drawn.push_back(drawn);
  }
  // An uncertain lead time makes the cycle's end uncertain.
  const double rate = (drawn.mean - setting.drawn.back().mean) / std::max(end - first, 1);
  drawn.variance += rate * rate * item.lead_days_sd() * item.lead_days_sd();
  setting.cycle_demand = between(setting.drawn.back(), drawn);

  // A whole level stands for a range of risks. The item's own is taken if it lies in that range.
  const std::int64_t level = setting.level, lot = lot_of<Sales>(item);
  Sales unlimited;
  unlimited.face(drawn.term(), level + lot);
  const double low = unlimited.needed(level, lot), high = unlimited.needed(level - 1, lot);
  const double own = loss_balance(item, cycle).risk;
  const bool capped = static_cast<double>(level) >= item.catalogue->max_level(item.index);
  const bool takes_own = own < high && (own >= low || capped);
  setting.allowed = std::min(takes_own ? own : std::sqrt(std::max(low * high, 0.0)), kMostRisk);
}

const ArrivalStock::Setting& ArrivalStock::setting(const Item& item, int cycle,
                                                   std::int64_t level) {
  if (cycle >= std::ssize(settings_)) settings_.resize(cycle + 1);
  Setting& kept = settings_[cycle];
  const auto key =
      std::tie(kept.catalogue, kept.item, kept.level, kept.order_day, kept.backorder_cost);
  const auto wanted =
      std::tuple(item.catalogue, item.index, level, item.order_days[cycle], item.backorder_cost);
  if (key == wanted) return kept;
  std::tie(kept.catalogue, kept.item, kept.level, kept.order_day, kept.backorder_cost) = wanted;
  level <= kMostTabled ? prepare<TabledSales>(item, cycle, kept)
                       : prepare<NormalSales>(item, cycle, kept);
  return kept;
}

template <class Sales>
std::int64_t ArrivalStock::project(const Item& item, const Setting& setting,
                                   std::int64_t on_hand) const {
  Sales sales;
  std::int64_t supply = on_hand;
  const TermSum* sold_to = setting.drawn.data();
  for (const Delivery& delivery : deliveries_) {
    const TermSum& drawn = setting.drawn[delivery.day - setting.order_day];
    const double most = surely_below(drawn.mean, drawn.variance, drawn.vmr(), kRarity);
    if (drawn.mean > sold_to->mean && most > static_cast<double>(supply)) {
      sales.sell(between(*sold_to, drawn), std::max<std::int64_t>(supply, 0));
      sold_to = &drawn;
    }
    supply += delivery.units;
  }
  if (sold_to == setting.drawn.data()) return setting.level;

  TermSum rest;
  rest.add(between(*sold_to, setting.drawn.back()));
  rest.add(setting.cycle_demand);
  const std::int64_t lot = lot_of<Sales>(item);
  sales.face(rest.term(), setting.level + lot);
  // Whether an item is worth stocking at all is the plan's to say, so the least level is one.
  return least_level(1, setting.level,
                     [&](std::int64_t y) { return sales.needed(y, lot) <= setting.allowed; });
}

std::int64_t ArrivalStock::level(const Item& item, int cycle, std::int64_t level,
                                 std::int64_t position, std::span<const Purchase> outstanding) {
  if (level <= 1 || cycle >= item.cycles()) return level;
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
  std::ranges::sort(deliveries_, {}, &Delivery::day);
  deliveries_.push_back({arrival, 0});

  const Setting& found = setting(item, cycle, level);
  if (found.allowed < kNegligible) return level;
  const std::int64_t projected = level <= kMostTabled ? project<TabledSales>(item, found, on_hand)
                                                      : project<NormalSales>(item, found, on_hand);
  // Long orders that wait take their units whenever those come.
  const double lowered = std::round(item.lost_share * static_cast<double>(level - projected));
  const double floor = item.catalogue->min_level(item.index);
  return std::min(static_cast<std::int64_t>(std::fmax(static_cast<double>(level) - lowered, floor)),
                  level);
}

}  // namespace pws
