#include "pws/planning/cycle.hpp"

#include <algorithm>
#include <cmath>

#include "pws/model/shortage.hpp"

namespace pws {
namespace {

struct Crossing {
  std::int64_t level = 0;
  DaysShort days_short;  // At the level.
};

// The least y in 0 ... ample at which `days_short(y).at` is at most `allowed`. Newton's method on
// the logarithm nearly always ends within two tries; bisection bounds the rest.
template <class Function>
Crossing line_search(Function&& days_short, double allowed, std::int64_t guess,
                     std::int64_t ample) {
  std::int64_t low = 0, high = ample, y = std::clamp(guess, low, high);
  for (int tries = 1;; ++tries) {
    const DaysShort found = days_short(y);
    if (found.at > allowed) {
      low = y + 1;
    } else if (found.below <= allowed) {
      high = y - 1;
    } else {
      return {y, found};
    }
    if (low > high) return {y, found};  // Only at an end of the range, or in a tie within rounding.
    // log(u / v) is about 2 (u - v) / (u + v), which also keeps a wild step in check.
    const double fall = (found.below - found.at) / (found.below + found.at);
    const double next = std::ceil((found.at - allowed) / (found.at + allowed) / fall) + y;
    const bool usable = fall > 0 && next >= low - 1 && next <= high && (tries < 5 || tries % 2);
    y = usable ? std::max(static_cast<std::int64_t>(next), low) : low + (high - low) / 2;
  }
}

}  // namespace

void Cycle::load_item(const Item& item, Accuracy accuracy, const StockPrice& price) {
  item_ = &item;
  price_ = price;
  profile_.load(item, 0, item.days_with_delay() + kKernelOverrun);
  kernel_->attach(item, profile_);
  const double h0 = item.holding_cost, b = item.backorder_cost;
  accuracy_ = accuracy;
  constexpr double kNeglected[] = {1e-4, 1e-8, 1e-15};  // By accuracy.
  tolerance_ = kNeglected[static_cast<int>(accuracy)] * std::min(h0, b) / (b + h0);
  safety_factor_ = 0.5;
}

void Cycle::load(int cycle, int from_day) {
  summary_ = kernel_->load(covered(cycle, from_day), tolerance_);
  summary_.cycle = cycle;
  holding_cost_ = item_->holding_cost + surcharge(cycle);
  fall_per_day_ = planned_backorder_cost(*item_, cycle) + holding_cost_;
  // The tiny excess gives an exact tie to the lower level.
  allowed_ = summary_.days * holding_cost_ / fall_per_day_ * (1 + 1e-13);
}

std::int64_t Cycle::myopic_level() {
  const double centre = summary_.demand_mean + summary_.regional_mean;
  const double deviation = std::sqrt(summary_.demand_variance) + 1;
  const auto guess = static_cast<std::int64_t>(centre + safety_factor_ * deviation + 1);
  const Crossing found = line_search([this](std::int64_t y) { return days_short(y); }, allowed_,
                                     guess, summary_.ample);
  at_level_ = found.days_short;
  summary_.density = at_level_.below - at_level_.at;
  summary_.unneeded = summary_.density > 0 ? (allowed_ - at_level_.at) / summary_.density : 0;
  const double fractional =
      static_cast<double>(found.level) - std::clamp(summary_.unneeded, 0.0, 1.0);
  safety_factor_ = (fractional - centre) / deviation;
  return summary_.level = found.level;
}

// An order covers a day if it has arrived by then and the next one has not.
CoveredDays Cycle::covered(int cycle, int from_day) {
  const int order_day = item_->order_days[cycle], next_order = item_->order_days[cycle + 1];
  const int first = std::max(item_->earliest_arrival(order_day), from_day);
  weights_.assign(item_->latest_arrival(next_order) - first, 1);
  for (int d = 0; item_->lead_time_varies() && d < std::ssize(weights_); ++d) {
    weights_[d] =
        item_->cycle_arrived_by(cycle, first + d) * (1 - item_->arrived_by(next_order, first + d));
  }
  return {order_day, first, weights_};
}

// What a unit costs a day beyond its holding cost: the days that it may be left over, spread over
// the cycle, and the price of any limit on stock.
double Cycle::surcharge(int cycle) const {
  const int first = item_->arrival_day(cycle), end = item_->arrival_day(cycle + 1);
  const double weight = price_.weight(item_->index);
  double prices = 0;
  for (int day = first; weight != 0 && day < end; ++day)
    prices += price_.price(item_->primary, day);
  return (item_->holding_cost * item_->leftover_days + weight * prices) / (end - first);
}

// The mean and ratio of X on one day.
Term Cycle::leaving(int cycle, int day) {
  profile_.leaving(item_->order_days[cycle], day, day, 1, ratios_, means_);
  TermSum sum;
  for (std::size_t k = 0; k < means_.size(); ++k) sum.add({means_[k], ratios_[k]});
  return {sum.mean, sum.vmr()};
}

double Cycle::expected_demand() {
  if (!item_->lead_time_varies()) return summary_.demand_mean;
  return leaving(summary_.cycle, item_->arrival_day(summary_.cycle + 1) - 1).mean;
}

// The level must serve at least its first day, and Cantelli's inequality bounds that quantile.
double Cycle::level_at_least(int cycle) {
  const Term first = leaving(cycle, item_->earliest_arrival(item_->order_days[cycle]));
  const double odds =
      (item_->holding_cost + surcharge(cycle)) / planned_backorder_cost(*item_, cycle);
  return first.mean - std::sqrt(first.mean * first.vmr * odds) - 1;
}

std::span<const Term> Cycle::demand_between_orders(int cycle) {
  profile_.placed(item_->order_days[cycle], item_->order_days[cycle + 1], terms_);
  return terms_;
}

}  // namespace pws
