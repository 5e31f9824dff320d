#include "pws/planning/cycle.hpp"

#include <algorithm>
#include <cmath>

#include "pws/planning/line_search.hpp"

namespace pws {

void Cycle::load_item(const Item& item, Accuracy accuracy, const StockPrice& price) {
  item_ = &item;
  price_ = price;
  lead_time_.load(item);
  profile_.load(item, 0, item.days + lead_time_.longest() - item.lead_days + kKernelOverrun);
  kernel_->attach(item, profile_);
  const double h0 = item.holding_cost, b = item.backorder_cost;
  tolerance_ = (accuracy == Accuracy::kQuick ? 1e-8 : 1e-15) * std::min(h0, b) / (b + h0);
  safety_factor_ = 0.5;
}

void Cycle::load(int cycle) {
  summary_ = kernel_->load(coverage(cycle), tolerance_);
  summary_.cycle = cycle;
  holding_cost_ = item_->holding_cost + surcharge(cycle);
  fall_per_day_ = item_->backorder_cost + holding_cost_;
  // The hair's breadth gives an exact tie to the lower level.
  allowed_ = summary_.days * holding_cost_ / fall_per_day_ * (1 + 1e-13);
}

std::int64_t Cycle::myopic_level() {
  const double centre = summary_.demand_mean + summary_.regional_mean;
  const double deviation = std::sqrt(summary_.demand_variance) + 1;
  const auto guess = static_cast<std::int64_t>(centre + safety_factor_ * deviation + 0.5);
  const Crossing found = line_search([this](std::int64_t y) { return days_short(y); }, allowed_,
                                     guess, summary_.ample);
  at_level_ = found.days_short;
  safety_factor_ = (static_cast<double>(found.level) - centre) / deviation;
  summary_.density = at_level_.below - at_level_.at;
  summary_.unneeded = summary_.density > 0 ? (allowed_ - at_level_.at) / summary_.density : 0;
  return summary_.level = found.level;
}

// An order covers a day if it has arrived by then and the next one has not.
Coverage Cycle::coverage(int cycle) {
  const int order_day = item_->order_days[cycle], first = order_day + lead_time_.shortest();
  weights_.assign(item_->order_days[cycle + 1] + lead_time_.longest() - first, 1);
  if (item_->lead_days_sd > 0) {
    for (int d = 0; d < std::ssize(weights_); ++d) {
      const int since_next = first + d - item_->order_days[cycle + 1];
      weights_[d] = arrived(cycle, first + d) * (1 - lead_time_.arrived_by(since_next));
    }
  }
  return {order_day, first, weights_};
}

// Orders arrive in sequence, so one has arrived only if all before it have.
double Cycle::arrived(int cycle, int day) const {
  double chance = 1;
  for (; cycle >= 0 && day - item_->order_days[cycle] < lead_time_.longest(); --cycle) {
    chance *= lead_time_.arrived_by(day - item_->order_days[cycle]);
  }
  return chance;
}

double Cycle::surcharge(int cycle) const {
  const double weight = price_.weight(item_->index);
  if (weight == 0) return 0;
  const auto primary = static_cast<std::int64_t>(item_->catalogue->primary(item_->index));
  const int first = item_->arrival_day(cycle), end = item_->arrival_day(cycle + 1);
  double total = 0;
  for (int day = first; day < end; ++day) total += price_.price(primary, day);
  return weight * total / (end - first);
}

// The mean and ratio of X on one day.
Term Cycle::leaving(int cycle, int day) {
  profile_.leaving(item_->order_days[cycle], day, day, 1, ratios_, means_);
  double mean = 0, variance = 0;
  for (std::size_t k = 0; k < means_.size(); ++k)
    mean += means_[k], variance += means_[k] * ratios_[k];
  return {mean, mean > 0 ? variance / mean : 1};
}

double Cycle::expected_demand() {
  if (item_->lead_days_sd == 0) return summary_.demand_mean;
  return leaving(summary_.cycle, item_->arrival_day(summary_.cycle + 1) - 1).mean;
}

// The level must serve at least its first day, and Cantelli's inequality bounds that quantile.
double Cycle::level_at_least(int cycle) {
  const Term first = leaving(cycle, item_->order_days[cycle] + lead_time_.shortest());
  const double odds = (item_->holding_cost + surcharge(cycle)) / item_->backorder_cost;
  return first.mean - std::sqrt(first.mean * first.vmr * odds) - 1;
}

std::span<const Term> Cycle::demand_between_orders(int cycle) {
  profile_.placed(item_->order_days[cycle], item_->order_days[cycle + 1], terms_);
  return terms_;
}

}  // namespace pws
