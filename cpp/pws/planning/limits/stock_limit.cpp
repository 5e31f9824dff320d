#include "pws/planning/limits/stock_limit.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace pws {
namespace {

using Weeks = std::vector<double>;

// The search aims just under the limit, and ends once the priced weeks are about there.
constexpr double kAim = 0.996, kClose = 0.005;

// Stock is never priced above what the least backorder ratio would allow, as a multiple of b.
constexpr double kHighestPrice = 1 / kLeastBackorderRatio;

constexpr std::size_t kLeastSample = 48;

double peak(const Weeks& stock) { return *std::ranges::max_element(stock); }

double highest_price(const StockGroup& group) {
  double backorder_costs = 0, weights = 0;
  Item item;
  for (const std::int64_t index : group.items) {
    const double weight = group.weight(index);
    if (weight > 0) {
      item.load(*group.catalogue, index);
      backorder_costs += item.backorder_cost;
      weights += weight;
    }
  }
  return kHighestPrice * backorder_costs / weights;
}

// Newton's step: each week is to end at its aim, or under it at no price. Projected Gauss-Seidel
// solves that. Where cycles tie weeks together, the damping keeps the answer unique.
Weeks stepped(const WeeklyStock& at, const Weeks& prices, const Weeks& aims, double highest,
              double pace) {
  constexpr double kDamping = 0.02;
  const int weeks = static_cast<int>(prices.size());
  Weeks next = prices, excess(weeks);
  for (int week = 0; week < weeks; ++week) {
    // Cycle stock goes as (b / (b + h))^2, so its inverse root is about linear in the price.
    const double stock = at.stock[week];
    excess[week] = stock > 0 ? pace * 2 * stock * (std::sqrt(stock / aims[week]) - 1) : 0;
  }
  for (int sweep = 0; sweep < 300; ++sweep) {
    double unsettled = 0;
    for (int week = 0; week < weeks; ++week) {
      const double own = at.fall(week, week);
      double left = excess[week] - kDamping * own * (next[week] - prices[week]);
      const int last = std::min(week + at.band, weeks - 1);
      for (int other = std::max(week - at.band, 0); other <= last; ++other) {
        left -= at.fall(week, other) * (next[other] - prices[other]);
      }
      const double ceiling = std::min(8 * prices[week] + highest / kHighestPrice, highest);
      const double wanted = own > 0            ? next[week] + left / (own * (1 + kDamping))
                            : excess[week] > 0 ? ceiling
                                               : prices[week] / 2;
      const double price = std::clamp(wanted, 0.0, ceiling);
      unsettled = std::max(unsettled, std::abs(price - next[week]) * own / aims[week]);
      next[week] = price;
    }
    if (unsettled < 1e-5) break;
  }
  return next;
}

// The most by which a week is over its aim, and what the priced weeks are under it on average.
double error(const Weeks& stock, const Weeks& prices, const Weeks& aims) {
  double over = 0, under = 0, total = 0;
  for (std::size_t week = 0; week < stock.size(); ++week) {
    if (aims[week] <= 0) continue;
    const double gap = stock[week] / aims[week] - 1;
    over = std::max(over, gap);
    under += prices[week] * std::max(-gap, 0.0);
    total += prices[week];
  }
  return std::max(over, total > 0 ? under / total : 0);
}

// Prices from an even sample of the items, whose stock must fall in the same proportion as the
// whole.
Weeks sampled_prices(StockGroup group, const Weeks& unlimited, double aim, double highest,
                     const Execution& execution) {
  const std::size_t stride = std::min<std::size_t>(group.items.size() / kLeastSample, 12);
  std::vector<std::int64_t> sample;
  for (std::size_t i = stride / 2; i < group.items.size(); i += stride) {
    sample.push_back(group.items[i]);
  }
  group.items = sample;
  Weeks prices(unlimited.size()), aims(prices);
  WeeklyStock at = plan_at_prices(group, prices, execution);
  for (std::size_t week = 0; week < aims.size(); ++week) {
    aims[week] = at.stock[week] > 0 ? aim * at.stock[week] / unlimited[week] : aim;
  }
  for (int round = 0;; ++round) {
    prices = stepped(at, prices, aims, highest, 1);
    if (round == 6 || error(at.stock, prices, aims) < 0.02) return prices;
    at = plan_at_prices(group, prices, execution);
  }
}

// A week that its own price has not brought down holds stock bought earlier.
void raise_earlier(const WeeklyStock& at, double limit, int reach, double least, double highest,
                   Weeks& prices) {
  for (int week = 0; week < std::ssize(prices); ++week) {
    if (at.stock[week] <= limit) continue;
    prices[week] = std::min(1.2 * prices[week] + least, highest);
    for (int earlier = std::max(week - reach, 0); earlier < week; ++earlier) {
      prices[earlier] = std::max(prices[earlier], prices[week] / 2);
    }
  }
}

PricedLimit hold_to_limit(const StockGroup& group, double limit, const Execution& execution) {
  constexpr int kUsualRounds = 8, kMostRounds = 40;
  Weeks prices((group.catalogue->days + kWeekDays - 1) / kWeekDays);
  WeeklyStock at = plan_at_prices(group, prices, execution);
  const double unlimited_peak = peak(at.stock);
  if (unlimited_peak <= limit) return {at.stock, prices, unlimited_peak, 0};

  const double highest = highest_price(group);
  const Weeks aims(prices.size(), kAim * limit), dearest(prices.size(), highest);
  prices = group.items.size() >= 3 * kLeastSample
               ? sampled_prices(group, at.stock, aims[0], highest, execution)
               : stepped(at, prices, aims, highest, 1);
  // Whole units can keep a few items from settling. Then the cheapest plan that fitted is taken.
  Weeks best = dearest, planned;
  double least_cost = std::numeric_limits<double>::infinity();
  bool may_fit = false;
  for (int round = 1; round <= kMostRounds; ++round) {
    planned = prices;
    at = plan_at_prices(group, planned, execution);
    const bool fits = peak(at.stock) <= limit;
    if (fits && at.cost < least_cost) {
      best = prices;
      least_cost = at.cost;
    }
    if (fits && error(at.stock, prices, aims) < kClose) break;
    if (round >= kUsualRounds && std::isfinite(least_cost)) break;
    if (!fits && !may_fit && (round == kUsualRounds || peak(prices) >= highest)) {
      planned = dearest;
      const WeeklyStock least = plan_at_prices(group, planned, execution);
      if (peak(least.stock) > limit) return {least.stock, dearest, unlimited_peak, 0};
      may_fit = true;
    }
    // Stock falls by less than its slope says, since part of it is left from earlier cycles.
    Weeks next = stepped(at, prices, aims, highest, round < 3 ? 1.2 : round < 5 ? 1 : 0.7);
    // A search that runs long only raises prices, and in the end those of earlier weeks too.
    if (const int late = round - kUsualRounds + 2; late > 0) {
      for (std::size_t week = 0; week < next.size(); ++week) {
        next[week] = std::max(next[week], prices[week]);
      }
      if (late > 4)
        raise_earlier(at, limit, (late - 5) * (late - 5) / 16, peak(next) / 100, highest, next);
    }
    prices = next;
  }
  if (planned != best) at = plan_at_prices(group, best, execution);

  double worth = 0;
  for (int day = 0; day < group.catalogue->days; ++day) worth += best[day / kWeekDays];
  // A cycle pays its mean price, though its stock is on hand on some days more than others.
  if (at.priced_fall > 0) worth *= at.cost_rise / at.priced_fall;
  return {at.stock, best, unlimited_peak, worth};
}

}  // namespace

std::vector<PricedLimit> hold_to_limits(StockGroup all, std::span<const double> limits,
                                        const Execution& execution) {
  const Catalogue& catalogue = *all.catalogue;
  std::vector<std::vector<std::int64_t>> items(limits.size());
  for (std::int64_t index = 0; index < catalogue.items; ++index) {
    items[static_cast<std::size_t>(catalogue.primary(index))].push_back(index);
  }
  std::vector<PricedLimit> found;
  double done = 0;
  for (std::size_t primary = 0; primary < limits.size(); ++primary) {
    all.items = items[primary];
    // The passes cannot be counted beforehand, so each is shown as a quarter of what is left.
    double left = 1;
    std::int64_t chunk = 0;
    const auto size = static_cast<double>(all.items.size());
    const auto poll = [&](std::int64_t chunks_done) {
      if (std::exchange(chunk, chunks_done) > chunks_done) left *= 0.75;
      if (execution.poll) execution.poll(static_cast<std::int64_t>(done + size * (1 - left)));
    };
    found.push_back(hold_to_limit(all, limits[primary], {execution.threads, poll}));
    done += size;
  }
  return found;
}

}  // namespace pws
