#include "pws/model/shortage.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "pws/demand/quick_cumulative.hpp"

namespace pws {
namespace {

constexpr double kLeastRisk = 1e-9, kMostRisk = 0.95;
constexpr int kRounds = 4;  // Each cuts the error in the risk to about a quarter.

// A standard normal variable at the point z that it passes with a given chance.
struct NormalTail {
  // Abramowitz and Stegun's 26.2.23, which is right to 5e-4.
  explicit NormalTail(double chance) {
    const double t = std::sqrt(-2 * std::log(std::min(chance, 1 - chance)));
    const double distance = t - (2.515517 + t * (0.802853 + t * 0.010328)) /
                                    (1 + t * (1.432788 + t * (0.189269 + t * 0.001308)));
    z = chance < 0.5 ? distance : -distance;
    density = std::exp(-z * z / 2) * std::numbers::inv_sqrtpi / std::numbers::sqrt2;
    shortfall = density - z * chance;
    left = z + shortfall;
    left_variance = (1 + z * z) * (1 - chance) + z * density - left * left;
  }

  double z, density, shortfall, left, left_variance;
};

// The days of one cycle and the demand over them, and the same from its order to its arrival.
struct Spans {
  double cycle_days, cycle_mean, lead_days, lead_mean;
};

// The days that a cycle is short, given that its last day is.
double days_short(const Spans& spans, double vmr, double risk, const NormalTail& tail) {
  const double total = spans.cycle_mean + spans.lead_mean;
  if (spans.cycle_days <= 1 || spans.cycle_mean <= 0) return 1;
  // Each day further from the cycle's end, the chance of a shortage falls by the same factor.
  const double fall = spans.cycle_mean / spans.cycle_days / total *
                      (std::sqrt(total / vmr) * risk / tail.shortfall + 1 - risk);
  return std::expm1(-fall * spans.cycle_days) / std::expm1(-fall);
}

// Stock that is left at a delivery hands a part of its variance to the next cycle. Running out
// hands on none.
struct Carry {
  Carry(double cycles, double risk, const NormalTail& tail) {
    const double kept = std::clamp(tail.left_variance, 1e-3, 1 - 1e-6), whole = std::floor(cycles);
    const double last = std::pow(kept, whole), part = cycles - whole;
    const double sum = (1 - last * kept) / (1 - kept);
    const double sum_slope = (sum - (whole + 1) * last) / (1 - kept);
    variance = sum + part * last * kept;
    const double growth = (sum_slope + part * (whole + 1) * last) / variance * risk * tail.left;
    dearer =
        (1 + growth * tail.left / (1 - risk)) / std::max(1 - growth * tail.shortfall / risk, 0.5);
  }

  double variance;  // Of the stock at a cycle's end, in that of one cycle's demand.
  double dearer;    // A unit's holding cost with that of the variance that it adds, over without.
};

LossBalance balance(const Item& item, const Spans& spans) {
  const double h = item.holding_cost, lost = item.lost_share;
  const double cycles = spans.lead_days / spans.cycle_days;
  LossBalance found;
  found.risk = h * spans.cycle_days / (item.lost_sale_cost + h * spans.cycle_days);
  for (int round = 0; round < kRounds; ++round) {
    const double risk = std::clamp(found.risk, kLeastRisk, kMostRisk);
    const NormalTail tail(risk);
    const Carry carry(cycles, risk, tail);
    const double days = days_short(spans, item.usual_vmr, risk, tail);
    const double dearer = 1 + lost * (carry.dearer - 1);
    const double cost = lost * item.lost_sale_cost / days + (1 - lost) * item.late_cost();
    const double b = item.has_fill_rate ? item.backorder_cost : cost / dearer;
    found.backorder_cost = std::clamp(b, kLeastBackorderRatio * h, kMostBackorderRatio * h);
    found.risk = std::min(h * spans.cycle_days / ((found.backorder_cost + h) * days), 1.0);
    found.cost_ratio = cost / found.backorder_cost;
    found.spread_ratio = 1 + lost * (std::sqrt(carry.variance / (1 + cycles)) - 1);
  }
  return found;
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
    // A region that is short at its target has mostly been so for a day, or for all of its
    // exposure if it sells so little that a single order empties it.
    const double exposure = item.regions[r].exposure_days();
    const double orders = own.mean / item.days * exposure / lump_size(own.term().vmr);
    item.regions[r].miss_days =
        exposure > 1 ? 1 / (1 - std::pow(1 - 1 / exposure, 1 + 2 * std::sqrt(orders))) : 1;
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
  return balance(item, {static_cast<double>(end - first), mean(first, end),
                        static_cast<double>(first - ordered), mean(ordered, first)});
}

LossBalance usual_loss_balance(const Item& item) {
  const double lead = item.usual_lead_days();
  const double days = std::max(
      static_cast<double>(item.order_days.back() - item.order_days[0]) / std::max(item.cycles(), 1),
      1.0);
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
  item.has_express = false;
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    Region& region = item.regions[r];
    const double price = source.express_cost(item.primary, r);
    const bool offered = !std::isnan(price) && region.transit_days() > 0;
    region.express_cost = offered ? price : std::numeric_limits<double>::infinity();
    item.has_express |= offered;
  }
  if (item.only_waits()) return;
  survey_demand(item);
  if (item.loses_sales() && !item.has_fill_rate) {
    item.backorder_cost = usual_loss_balance(item).backorder_cost;
  }
}

double Item::worth_without_waiting(const Region& region) const {
  const double most_saved = backorder_cost + holding_cost;
  if (!loses_sales()) {
    const double longest_wait = region.transit_days() + region.lag_days();
    if (region.express_cost >= backorder_cost * longest_wait) return 1;
    return std::min(region.express_cost / region.miss_days / most_saved, 1.0);
  }
  // Under a fill rate, what a miss is worth follows from the cost that the rate implies.
  const double lost = has_fill_rate ? most_saved : lost_sale_cost / region.miss_days + holding_cost;
  const bool expressed = region.express_cost < lost_sale_cost;
  return (expressed ? std::min(region.express_cost / region.miss_days, lost) : lost) / most_saved;
}

}  // namespace pws
