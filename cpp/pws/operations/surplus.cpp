#include "pws/operations/surplus.hpp"

#include <cmath>

#include "pws/demand/quick_cumulative.hpp"
#include "pws/model/search.hpp"

namespace pws {
namespace {

constexpr double kTieBreak = 1e-4;  // This keeps round forecasts off the thresholds.

std::int64_t whole(double units) {
  return static_cast<std::int64_t>(std::floor(units + kTieBreak));
}

// The greatest n from 0 to `most` for which `holds(n)`. It holds at 0, and then up to some n.
template <class Test>
std::int64_t most_where(std::int64_t most, Test holds) {
  return least_level(1, most + 1, [&](std::int64_t n) { return !holds(n); }) - 1;
}

// What a return must gain, beyond its cost, to be worth a line on a picking list.
double line_cost(const Item& item, const Region& region) {
  return kReturnLineUnits * region.return_cost + kReturnLineDays * item.holding_cost;
}

// Returning an item's units costs this much each, since they pay for no holding on the way.
double net_return_cost(const Item& item, const Region& region) {
  return std::max(region.return_cost - item.holding_cost * region.return_days(), 0.0);
}

// A return must prevent a shortage that costs at least this much, or it can wait.
double least_urgent(const Item& item, const Region& region) {
  return item.holding_cost + kReturnPatience * region.return_cost;
}

}  // namespace

void SellOff::load(const Item& item, int region, int day, std::int64_t units) {
  holding_cost_ = item.regions[region].holding_cost;
  primary_holding_cost_ = item.holding_cost;
  lead_days_ = item.arrival_of(day) - day;
  own_.assign(1, 0);
  others_.assign(1, 0);
  const int end = std::max(day + kYearDays, item.days);
  for (int next = day + 1; next <= end && whole(own_.back()) < units; ++next) {
    const int forecast = item.forecast_day(next);
    const double all = item.mean(forecast);
    const double own = all * item.catalogue->region_share(item.index, forecast, region);
    own_.push_back(own_.back() + own);
    others_.push_back(others_.back() + std::max(all - own, 0.0));
  }
}

int SellOff::days_until(std::int64_t n) const {
  const double units = static_cast<double>(n) - kTieBreak;
  return static_cast<int>(std::lower_bound(own_.begin(), own_.end() - 1, units) - own_.begin());
}

double SellOff::saving(std::int64_t n) const {
  const int days = days_until(n);
  return holding_cost_ * days - primary_holding_cost_ * std::min(days, lead_days_);
}

std::int64_t SellOff::paying(std::int64_t units, double cost) const {
  return most_where(units, [&](std::int64_t n) { return saving(units + 1 - n) > cost; });
}

double cross_ship_cost_from(const Item& item, int region, int day) {
  double most = item.has_cross_shipping ? 0 : kNotOffered;
  for (int r = 0; r < std::ssize(item.regions) && most < kNotOffered; ++r) {
    if (r == region || item.catalogue->region_share(item.index, day, r) == 0) continue;
    most = std::max(most, item.regions[r].cross_ship_cost);
  }
  return most;
}

// A level also covers each region's exposure, but not the orders that still wait at its end.
const std::vector<TermSum>& Surplus::covered_demand(const Item& item, int day, int end) {
  Covered& kept = covered_[day % covered_.size()];
  const auto key = std::tuple(item.catalogue, item.index, day, end);
  if (std::exchange(kept.key, key) == key) return kept.by_region;
  kept.by_region.clear();
  const double total = item.mean(day, end);
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    TermSum& demand = kept.by_region.emplace_back(TermSum{item.exposed_moments(day, r).mean, 0});
    for (const DemandClass kind : kClasses) {
      demand += item.demand_over(day, end, total, r, kind);
      demand.mean -= item.demand(day, r, kind).mean * item.regions[r].wait_days(kind);
    }
  }
  return kept.by_region;
}

// The other regions need their mean demand and their part of the level's safety stock. The rest of
// the level is the most that this region can use.
Surplus::Split Surplus::split(const Warehouses& now, int region, std::int64_t position,
                              std::int64_t level) {
  const Item& item = *now.item;
  const Region& own = item.regions[region];
  const std::int64_t above = position - now.booked[region] - now.target(region);
  if (above < item.transfer_pack) return {};

  const int day = now.day, end = std::min(item.arrival_of(item.order_after(day)), item.days);
  TermSum all, others, waiting;
  for (int r = 0; const TermSum& demand : covered_demand(item, day, end)) {
    all += demand;
    if (r++ != region) others += demand;
  }
  // Orders that wait at the primary are in the system's position, but not yet in the region's.
  for (const DemandClass kind : kClasses) {
    const Term daily = item.demand(day, region, kind);
    waiting.add({daily.mean * (own.wait_days(kind) - own.lag_days()), daily.vmr});
  }
  const auto whole_level = static_cast<double>(std::max<std::int64_t>(level, 0));
  const double share = others.variance > 0 ? std::sqrt(others.variance / all.variance) : 0;
  const double claim = std::clamp(others.mean + share * (whole_level - all.mean), 0.0, whole_level);
  const double used = whole_level - claim + waiting.mean + 4 * std::sqrt(waiting.variance);
  Split found;
  found.unneeded =
      std::min(whole(static_cast<double>(position - now.booked[region]) - used), above) -
      (item.transfer_pack - 1);
  if (found.unneeded <= 0) return {};

  const double cross_cost = cross_ship_cost_from(item, region, day);
  const double cost = std::min(net_return_cost(item, own), cross_cost);
  if (cost == kNotOffered) return found;
  sell_off_.load(item, region, day, above);
  found.in_time = found.movable = std::min(sell_off_.paying(above, cost), found.unneeded);
  found.returned = cost < cross_cost;
  if (!found.returned) return found;

  found.movable -= found.movable % item.transfer_pack;
  const double gain =
      sell_off_.saving(above, found.movable) - cost * static_cast<double>(found.movable);
  if (gain < line_cost(item, own)) found.movable = 0;
  found.in_time = found.movable;
  // Units that come after the purchase would can serve only the demand from then on.
  if (const int back = item.receiving_day(own.return_day(day)); back > item.arrival_of(day)) {
    const double total = item.mean(day, end);
    const double later = back < end && total > 0 ? others.mean * item.mean(back, end) / total : 0;
    found.in_time = std::min(found.movable, whole(std::max(later, 0.0)));
  }
  return found;
}

std::int64_t Surplus::to_return(const Warehouses& now, int region, std::int64_t replacing,
                                std::int64_t lacking) {
  const Item& item = *now.item;
  const Region& own = item.regions[region];
  const std::int64_t pack = item.transfer_pack;
  const std::int64_t held =
      std::min(now.positions[region] - now.booked[region], now.shelves[region]);
  if (own.return_cost == kNotOffered || held < pack) return 0;
  const std::int64_t urgent = against_shortage(now, region, held);
  const std::int64_t above = now.positions[region] - now.booked[region] - now.target(region);
  const std::int64_t most = std::min({replacing, held, above}) / pack;
  if (most <= 0) return urgent;

  sell_off_.load(item, region, now.day, above);
  const int delay = std::max(own.return_day(now.day) - item.arrival_of(now.day), 0);
  // Where holding is dearer, all goes back at once that the other regions will use before this one
  // needs more. Otherwise a unit may as well wait where it is until the level calls for it.
  const bool dearer = own.holding_cost > item.holding_cost;
  const auto called_for = [&](std::int64_t packs) {
    const int days = std::max(delay, dearer ? sell_off_.days_until(above - packs * pack) : 0);
    return static_cast<double>((packs - 1) * pack - lacking) + kTieBreak < sell_off_.others(days);
  };
  const auto too_small = [&](std::int64_t packs) {
    const double cost = net_return_cost(item, own) * static_cast<double>(packs * pack);
    return sell_off_.saving(above, packs * pack) - cost < line_cost(item, own);
  };
  const std::int64_t packs = most_where(most, called_for);
  if (packs == 0) return urgent;
  return std::max(urgent, pack * std::clamp(most_where(most, too_small) + 1, packs, most));
}

// Stock that another region holds beyond its own demand is no cover for the rest.
void Surplus::load_days(const Warehouses& now, int region, int days) {
  const Item& item = *now.item;
  days_.assign(days, {});
  demand_.resize(now.regions());
  for (int r = 0; r < now.regions(); ++r) demand_[r] = item.exposed_moments(now.day, r);
  double lost = 0;
  for (int k = 0; k < days; ++k) {
    Day& day = days_[k];
    const std::int64_t supply = now.purchasing.supply_by(now.day + k);
    day.cover = static_cast<double>(supply);
    for (int r = 0; r < now.regions(); ++r) {
      for (const DemandClass kind : kClasses) {
        const bool unseen = k > 0 || item.ships_after_transfers(r, kind);
        const int placed = item.forecast_day(item.regions[r].placed_day(now.day + k, kind));
        if (unseen) demand_[r].add(item.demand(placed, r, kind));
      }
      if (r == region) continue;
      day.others += demand_[r];
      day.cover += std::min(static_cast<double>(now.positions[r]),
                            demand_[r].mean + std::sqrt(demand_[r].variance));
    }
    day.own = demand_[region];
    // Sales that are lost before the return or a delivery arrives take none of its units.
    day.cover += lost;
    if (k < item.regions[region].return_days() ||
        now.purchasing.supply_by(now.day + k + 1) > supply) {
      lost += item.lost_share * std::max(day.others.mean - day.cover, 0.0);
    }
  }
}

// What the n-th unit returned of the `held` saves in shortages elsewhere, less the region's own
// risk while it travels. Later on, the primary can give it to whichever region needs it.
double Surplus::shortage_saved(const Warehouses& now, int region, std::int64_t held,
                               std::int64_t n) const {
  const Item& item = *now.item;
  double days = 0, likeliest = 0, risk = 0;
  for (int k = 0; k < std::ssize(days_); ++k) {
    const Day& day = days_[k];
    const double needed = quick_tail(static_cast<double>(held - n), day.own);
    if (k < item.regions[region].return_days()) {
      days -= risk = needed;
      continue;
    }
    const double helps =
        (1 - needed) * quick_tail(day.cover + static_cast<double>(n - 1), day.others);
    days += helps;
    likeliest = std::max(likeliest, helps);
  }
  const double saved = item.shortage_cost(days, likeliest - risk);
  const double cross_cost = cross_ship_cost_from(item, region, now.day);
  return cross_cost < kNotOffered ? std::min(saved, cross_cost * likeliest) : saved;
}

// A region gives up part of its target only for orders that the primary cannot meet even when the
// return arrives. So a unit is never returned only to be sent back.
std::int64_t Surplus::against_shortage(const Warehouses& now, int region, std::int64_t held) {
  const Item& item = *now.item;
  const Region& own = item.regions[region];
  const int travel = own.return_days();
  const int days = item.arrival_of(item.order_after(now.day)) - now.day;
  const std::int64_t pack = item.transfer_pack, above = held - now.target(region);
  const std::int64_t owed =
      now.purchasing.net - now.purchasing.supply_by(now.day + travel) - now.free_stock();
  const std::int64_t most = std::min(std::max(above, owed), held) / pack;
  if (most <= 0 || travel >= days) return 0;

  // While no shortage is near, it is better to wait and see.
  load_days(now, region, travel + 1);
  const double near = quick_tail(days_.back().cover, days_.back().others);
  if (item.shortage_cost(near, near) < least_urgent(item, own)) return 0;
  load_days(now, region, days);
  sell_off_.load(item, region, now.day, above);
  const auto gain = [&](std::int64_t packs) {
    const std::int64_t n = packs * pack - pack / 2;
    const double saved = shortage_saved(now, region, held, n);
    const double holding = n <= above ? sell_off_.saving(above + 1 - n) : 0;
    return saved < least_urgent(item, own) ? 0 : saved + holding - net_return_cost(item, own);
  };
  const std::int64_t packs = most_where(most, [&](std::int64_t n) { return gain(n) > 0; });
  const bool worth_a_line =
      packs > 0 &&
      gain((packs + 1) / 2) * static_cast<double>(packs * pack) >= line_cost(item, own);
  return worth_a_line ? packs * pack : 0;
}

}  // namespace pws
