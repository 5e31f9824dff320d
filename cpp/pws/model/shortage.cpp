#include "pws/model/shortage.hpp"

#include <algorithm>
#include <cmath>

#include "pws/demand/normal.hpp"
#include "pws/demand/quick_cumulative.hpp"

namespace pws {
namespace {

constexpr double kLeastRisk = 1e-9, kMostRisk = 0.99;
constexpr int kRounds = 3;  // Each cuts the error in the risk to a quarter or less.

// Both were chosen by judgement, and only set where the search of correction/pooling.cpp starts and
// how it spreads stock over the regions. The first is the chance that a single other shelf is empty
// when it is needed. The second is how many times over a unit earns its worth in each region that
// would take it.
constexpr double kAllEmpty = 0.5, kPoolReach = 2;

// The part of hold-back's price that stays if cross-shipping is free. It was the best of 0.2, 0.5
// and 1 under `bench/network/fixed_levels.py --seed 0`.
constexpr double kOutOfReach = 0.2;

// The days of one cycle and the demand over them, and the same from its order to its arrival.
struct Spans {
  double cycle_days, cycle_mean, lead_days, lead_mean;
};

LossBalance balance(const Item& item, const Spans& spans) {
  const LostSalesParameters& fitted = item.parameters().lost_sales;
  const double h = item.holding_cost, lost = item.lost_share, cycle = spans.cycle_days;
  const double held = h * (cycle + item.leftover_days);
  const double total = spans.cycle_mean + spans.lead_mean + 1e-12;
  const double lump = lump_size(item.usual_vmr), spreads = std::sqrt(total / item.usual_vmr);
  const double any_order = -std::expm1(-spans.lead_mean / lump);
  const double log_cycles = std::log1p(spans.lead_days / cycle);
  // The parts of the demand that come before the arrival, and before the last day.
  const double log_lead_share = std::log1p(-spans.cycle_mean / total * (1 - 1e-12));
  const double log_eve_share = std::log1p(-spans.cycle_mean / cycle / total);

  LossBalance found;
  found.risk = held / (item.lost_sale_cost + held);
  double b = item.backorder_cost, steepness = 1;
  for (int round = 0; round < kRounds; ++round) {
    const double risk = std::clamp(found.risk, kLeastRisk, kMostRisk);
    // The risk rises with this power of the demand: in proportion for an item that a single order
    // can empty, and as the normal tail does for a busy one.
    const double normal = spreads * risk / NormalPoint::passed_with(risk).shortfall();
    steepness = std::sqrt(normal * normal + 4) - 1;

    // The risks of the cycle's days add up to `days` times that of its last. And no unit is held
    // for longer than its sale is worth.
    double days = 1;
    if (cycle > 1 && spans.cycle_mean > 1e-9 * total) {
      days = std::expm1((steepness + 1) * log_lead_share) /
             std::expm1((steepness + 1) * log_eve_share);
    }
    if (lost == 1 && !item.has_fill_rate) days = std::max(days, (held - item.lost_sale_cost) / h);

    if (!item.has_fill_rate) {
      // A unit that would be sold in a shortage does nothing for the cycles after it. So the next
      // purchases cannot be cut by a whole unit, and it costs more than one cycle's holding.
      const double power =
          fitted.lost_carry * std::pow(risk, fitted.lost_carry_risk_power) * std::sqrt(1 - risk);
      const double dearer = 1 + lost * any_order * std::expm1(power * log_cycles);
      b = (lost * item.lost_sale_cost / days + (1 - lost) * item.late_cost()) / dearer;
    }
    found.days_short = days;
    found.risk = std::min(held / ((b + held / cycle) * days), 1.0);
  }
  // A shortage from before the arrival, with no order since, would be a backorder but is no loss.
  if (!item.has_fill_rate) {
    b *= 1 - lost * std::exp(-spans.cycle_mean / lump) * std::exp(steepness * log_lead_share);
  }
  found.backorder_cost = std::clamp(b, kLeastBackorderRatio * h, kMostBackorderRatio * h);
  return found;
}

// The spread of the stock at a cycle's end, over what it would be if every order waited. Stock that
// is left at a delivery hands its variance on to the next cycle, and running out hands on none.
double spread_ratio(double lead_cycles, double risk) {
  const NormalPoint end = NormalPoint::passed_with(std::clamp(risk, kLeastRisk, kMostRisk));
  const double kept = std::clamp(end.left_variance(), 1e-3, 1 - 1e-6);
  return std::sqrt((1 - std::pow(kept, 1 + lead_cycles)) / (1 - kept) / (1 + lead_cycles));
}

// The item's demand over the whole forecast, and that of each region's short orders.
void survey_demand(Item& item) {
  const bool by_day = item.catalogue->mix_varies();
  const double total = item.mean(0, item.days);
  TermSum all;
  double rushed = 0;
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    TermSum own;
    for (int day = 0; day < (by_day ? item.days : 1); ++day) {
      const double units = by_day ? item.mean(day) : total;
      own.add({units * item.share(day, r, kShort), item.vmr(day, r, kShort)});
      all.add({units * item.share(day, r, kLong), item.vmr(day, r, kLong)});
    }
    all.add(own.term());
    rushed += own.mean;
    item.regions[r].miss_days = miss_days(item.regions[r], {own.mean / item.days, own.term().vmr});
  }
  item.usual_rate = total / item.days;
  item.usual_vmr = all.term().vmr;
  item.lost_share = item.unmet == Unmet::kLost                        ? 1
                    : item.unmet == Unmet::kShortLost && all.mean > 0 ? rushed / all.mean
                                                                      : 0;
}

}  // namespace

LossBalance loss_balance(const Item& item, int cycle) {
  const int ordered = item.order_days[cycle], first = item.arrival_day(cycle);
  const int end = std::max(item.arrival_day(cycle + 1), first + 1);
  const auto mean = [&](int from, int to) {
    return item.mean(std::min(from, item.days), std::min(to, item.days));
  };
  const Spans spans{static_cast<double>(end - first), mean(first, end),
                    static_cast<double>(first - ordered), mean(ordered, first)};
  LossBalance found = balance(item, spans);
  // No unit pays better than the first, which is held until a day with an order.
  const double odds = std::expm1(spans.cycle_mean / spans.cycle_days / lump_size(item.usual_vmr));
  if (item.unmet == Unmet::kLost && !item.has_fill_rate &&
      odds * item.lost_sale_cost <= item.holding_cost) {
    found.backorder_cost = kLeastBackorderRatio * item.holding_cost;
  }
  return found;
}

LossBalance usual_loss_balance(const Item& item) {
  const double lead = item.usual_lead_days();
  const double days = std::max(item.usual_cycle_days(), 1.0);
  return balance(item, {days, item.usual_rate * days, lead, item.usual_rate * lead});
}

void load_shortage(Item& item) {
  const Catalogue& source = *item.catalogue;
  item.has_fill_rate =
      !std::isnan(source.fill_rate(item.index)) || !std::isnan(source.short_fill_rate(item.index));
  item.lost_sale_cost = source.lost_sale_cost(item.index);
  // A backorder cost beside a fill rate is only the one that the fill rate implies.
  const bool stated = !std::isnan(item.backorder_cost) && !item.has_fill_rate;
  item.stated_backorder_cost = stated ? item.backorder_cost : 0;
  item.unmet = std::isnan(item.lost_sale_cost) ? Unmet::kWaits
               : stated                        ? Unmet::kShortLost
                                               : Unmet::kLost;
  item.has_express = item.has_cross_shipping = item.has_returns = false;
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    Region& region = item.regions[r];
    const auto price = [&](const Field& field, bool possible) {
      const double value = field(item.primary, r);
      return possible && !std::isnan(value) ? value : kNotOffered;
    };
    region.express_cost = price(source.express_cost, region.transit_days() > 0);
    region.cross_ship_cost = price(source.cross_ship_cost, region.served && source.regions > 1);
    // A way to save a sale that costs as much as losing it is never taken, so it changes no plan.
    if (region.express_cost >= item.lost_sale_cost) region.express_cost = kNotOffered;
    if (item.unmet == Unmet::kLost && region.cross_ship_cost >= item.lost_sale_cost) {
      region.cross_ship_cost = kNotOffered;
    }
    region.return_cost = price(source.return_cost, region.served);
    // A return for which only the days are given is free.
    if (region.return_cost == kNotOffered &&
        price(source.return_days, region.served) < kNotOffered) {
      region.return_cost = 0;
    }
    item.has_express |= region.express_cost < kNotOffered;
    item.has_cross_shipping |= region.cross_ship_cost < kNotOffered;
    item.has_returns |= region.return_cost < kNotOffered;
  }
  item.lost_share = 0;
  if (item.only_waits()) return;
  survey_demand(item);
  if (item.loses_sales() && !item.has_fill_rate) {
    item.backorder_cost = usual_loss_balance(item).backorder_cost;
  }
}

// A region that is short at its target has mostly been so for a day, or for all of its exposure if
// it sells so little that a single order empties it.
double miss_days(const Region& region, Term short_daily) {
  const double exposure = region.exposure_days();
  const double orders = short_daily.mean * exposure / lump_size(short_daily.vmr);
  return exposure > 1 ? 1 / (1 - std::pow(1 - 1 / exposure, 1 + 2 * std::sqrt(orders))) : 1;
}

bool ships_express(const Item& item, const Region& region) {
  return region.express_cost < (item.loses_sales() ? item.lost_sale_cost : item.backorder_cost);
}

void allow_for_losses(const Item& item, int cycle, double regional_safety_stock, double& cost,
                      double& stock) {
  const LossBalance found = loss_balance(item, cycle);
  const int first = item.arrival_day(cycle), days = item.covered_days(cycle);
  const double rate = item.mean(first, std::min(first + days, item.days)) / days;
  const double shortage = std::max(cost - item.holding_cost * stock * days, 0.0);
  const double safety = std::max(stock - rate * (days - 1) / 2 - regional_safety_stock, 0.0);
  const double lead_cycles = static_cast<double>(first - item.order_days[cycle]) / days;
  stock -= item.lost_share * (1 - spread_ratio(lead_cycles, found.risk)) * safety;
  // A shortage that is sure to come builds up evenly, so each unit of it is late half as long.
  const double days_late = 1 + (found.days_short - 1) * (1 - found.risk / 2);
  cost = item.holding_cost * stock * days +
         shortage * std::lerp(1.0, found.days_short / days_late, item.lost_share);
  if (item.unmet == Unmet::kLost && !item.has_fill_rate) {
    cost = std::min(cost, item.lost_sale_cost * rate * days);
  }
}

// A region's last unit saves p for each short order that needs it, and costs a part of h a day. So
// a busy region loses about that part of h / p units a day, and a slow one nearly all.
std::int64_t lost_in_regions(const Item& item, int cycle) {
  if (!item.loses_sales() || item.has_fill_rate) return 0;
  const int first = item.order_days[cycle], end = std::min(item.arrival_day(cycle + 1), item.days);
  const double total = item.mean(first, end);
  const double most =
      item.parameters().lost_sales.lost_in_regions * item.holding_cost * (end - first);
  double lost = 0;
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    const Region& region = item.regions[r];
    if (region.exposure_days() == 0 || ships_express(item, region)) continue;
    const double wanted = total * item.share(end - 1, r, kShort);
    if (wanted > 0 && most > 0) lost += wanted * most / (wanted * item.lost_sale_cost + most);
  }
  return std::llround(lost);
}

// What a miss costs a day, as a multiple of b + h0, if it may be served at `price` in place of a
// wait or a loss.
static double miss_worth(const Item& item, const Region& region, double price) {
  const double most_saved = item.backorder_cost + item.holding_cost;
  const double served = price / region.miss_days / most_saved;
  if (!item.loses_sales()) {
    const double longest_wait = std::max(region.transit_days() + region.lag_days(), 1);
    return price < item.backorder_cost * longest_wait ? std::min(served, 1.0) : 1;
  }
  // Under a fill rate, what a miss is worth follows from the cost that the rate implies.
  const double lost =
      item.has_fill_rate
          ? 1
          : (item.lost_sale_cost / region.miss_days + item.holding_cost) / most_saved;
  return price < item.lost_sale_cost ? std::min(served, lost) : lost;
}

double Item::regional_worth(const Region& region) const {
  return only_waits() ? 1 : miss_worth(*this, region, region.express_cost);
}

// Cross-shipping fails when the other shelves are empty too, which is likelier the fewer they are.
double Item::pooled_worth(const Region& region) const {
  const double alone = regional_worth(region);
  if (region.cross_ship_cost >= region.express_cost) return alone;
  const auto others = std::ranges::count_if(
      regions, [&](const Region& other) { return &other != &region && other.exposure_days() > 0; });
  if (others == 0) return alone;
  const double all_empty = kAllEmpty / std::sqrt(static_cast<double>(others));
  return std::lerp(miss_worth(*this, region, region.cross_ship_cost), alone, all_empty);
}

// While the regions hold next to nothing, a unit in any of them serves them all by cross-shipping.
// That ends once they sell a few orders between them in their exposure.
double pool_reach(const Item& item) {
  if (!item.has_cross_shipping) return 1;
  double takers = 0, orders = 0;
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    const Region& region = item.regions[r];
    if (region.exposure_days() == 0) continue;
    if (const double alone = item.regional_worth(region); alone > 0) {
      takers += 1 - item.pooled_worth(region) / alone;
    }
    orders += item.usual_rate * item.share(0, r, kShort) * region.exposure_days() /
              lump_size(item.usual_vmr);
  }
  return 1 + kPoolReach * takers / ((1 + orders) * (1 + orders));
}

double Item::target_share(const Region& region) const {
  const double worth = regional_worth(region), saved = worth * (backorder_cost + holding_cost);
  const double pooled = std::min(pooled_worth(region) * pool_reach(*this), 1.0);
  if (pooled <= 1 - target_cap) return 0;
  const double whole = only_waits()
                           ? backorder_cost + region.holding_cost
                           : saved + (region.holding_cost - holding_cost) / pool_reach(*this);
  return std::min(saved / whole, pooled == 1 ? target_cap : 1 - (1 - target_cap) / pooled);
}

// With cross-shipping alone, a miss in the region and one elsewhere both cost its price, and their
// balance stays as it was. Express makes only the first cheaper, and cross-shipping restores that.
// But a unit in a region can serve others at once. One at the primary does so only if a region is
// co-located.
double stranding_harm(const Item& item) {
  double harm = 0, out_of_reach = 0;
  for (const Region& region : item.regions) {
    if (!region.served) continue;
    const double crossed = miss_worth(item, region, region.cross_ship_cost);
    const double own = region.transit_days() > 0 ? item.regional_worth(region) : 0;
    const double alone = miss_worth(item, region, kNotOffered);
    harm = std::max(harm, std::max(crossed, own) / alone);
    const double rest = region.transit_days() > 0 ? std::min(crossed / alone, 1.0) : 1;
    out_of_reach = std::max(out_of_reach, std::lerp(kOutOfReach, 1.0, rest));
  }
  return harm * out_of_reach / pool_reach(item);
}

}  // namespace pws
