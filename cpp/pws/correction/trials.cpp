#include "pws/correction/trials.hpp"

#include <cmath>

#include "pws/demand/distribution.hpp"
#include "pws/demand/quick_cumulative.hpp"
#include "pws/model/shortage.hpp"
#include "pws/targets/floors.hpp"

namespace pws {
namespace {

// Every item draws from this seed under no name, so that equal items get equal levels. No run of
// `simulate` has the same keys, since its items are named.
constexpr std::uint64_t kSeed = 0x6C6576656C73;

constexpr int kWindowDays = 400, kBatchDays = 21;
constexpr double kMostTableEntries = 16e6;

// A regression takes a shortage that was not seen as one more observation. That keeps a control
// that a trial barely met from correcting much, and the error of a trial that met no shortage from
// being zero. These are its weights in the slope on the orders' control variate, and in the error.
constexpr double kUnseenInSlope = 0.5, kUnseenInError = 0.3;

}  // namespace

TrialWindow TrialWindow::of(const Item& item) {
  const auto demand = [&](int from, int to) {
    return item.mean(item.arrival_day(from), item.arrival_day(to));
  };
  const auto days = [&](int from, int to) { return item.order_days[to] - item.order_days[from]; };
  if (days(0, item.cycles()) <= kWindowDays) return {0, item.cycles()};
  int first = 0;
  for (double left = demand(0, item.cycles()) / 2; first + 1 < item.cycles(); ++first) {
    if ((left -= demand(first, first + 1)) <= 0) break;
  }
  for (int end = first + 1;;) {
    const bool earlier = first > 0 && days(first - 1, end) <= kWindowDays;
    first -= earlier;
    const bool later = end < item.cycles() && days(first, end + 1) <= kWindowDays;
    end += later;
    if (!earlier && !later) return {first, end};
  }
}

bool Trials::can_simulate(const Item& item) {
  const TrialWindow window = TrialWindow::of(item);
  const int first = item.order_days[window.first], end = item.arrival_day(window.end);
  int busiest = first;
  for (int day = first; day < end; ++day) {
    if (item.mean(day) > item.mean(busiest)) busiest = day;
  }
  double entries = 0;
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    const Term exposed = item.exposed_moments(std::max(busiest - 1, 0), r).term();
    const double variance = exposed.mean * exposed.vmr;
    const double lowest = std::max(surely_above(exposed.mean, variance, 30), 0.0);
    double highest = surely_below(exposed.mean, variance, exposed.vmr, 20);
    const bool wide =
        (highest - lowest) * (end - first) * std::ssize(item.regions) > kMostTableEntries;
    if (wide && short_fill_floor(item, r) == 0) {
      const double share = std::min(item.target_share(item.regions[r]), 1 - 1e-12);
      highest = static_cast<double>(Distribution(exposed).quantile(share));
    }
    entries += (highest - lowest) * (end - first);
  }
  return entries <= kMostTableEntries;
}

void Trials::load(const Item& item, double share) {
  window_ = TrialWindow::of(item);
  reload_costs(item);
  days_simulated_ = 0;
  batch_starts_.assign(1, 0);
  for (int cycle = 1; cycle < item_.cycles(); ++cycle) {
    const int day = item_.order_days[cycle];
    const int before = day - item_.order_days[batch_starts_.back()];
    if (before >= kBatchDays && 2 * (item_.order_days.back() - day) > kBatchDays) {
      batch_starts_.push_back(cycle);
    }
  }
  batch_starts_.push_back(item_.cycles());
  demand_.load(item_, first_day(), end_day());
  system_control_.load(item_, share);
  order_control_.load(item_);
  orders_.resize(2 * item_.regions.size());
  load_due();
}

void Trials::reload_costs(const Item& item) {
  item_ = item;
  item_.order_days.assign(item.order_days.begin() + window_.first,
                          item.order_days.begin() + window_.end + 1);
  allocator_.load(item_, Allocation::kHoldBack, first_day(), end_day());
}

void Trials::load_due() {
  const int first = item_.arrival_day(0), end = end_day();
  due_.assign(kRegionLate + item_.regions.size(), 0);
  TermSum all;
  for (int r = 0; r < std::ssize(item_.regions); ++r) {
    const Region& region = item_.regions[r];
    for (const DemandClass kind : kClasses) {
      const auto placed = [&](int day) {
        return region.placed_day(region.leave_by(region.landing_day(day), kind), kind);
      };
      const int from = std::max(placed(first), first_day()), to = std::max(placed(end), from);
      const TermSum sum = item_.demand_over(from, to, item_.mean(from, to), r, kind);
      const double daily = sum.mean / (end - first);
      all.add(sum.term());
      due_[kLate] += daily;
      if (kind != kShort) continue;
      due_[kShortLate] += daily;
      due_[kRegionLate + r] = daily;
    }
  }
  // A lone order that is short waits for the next purchase. The more orders a lead time holds, the
  // later in it they can use up the stock.
  const double cycle = static_cast<double>(end - first) / item_.cycles();
  const double span = item_.usual_lead_days() + cycle;
  const double orders = due_[kLate] * span / lump_size(all.term().vmr);
  shortage_days_ = 1 + (span - cycle / 2) / (2 + std::sqrt(orders));
}

int Trials::runs_for(double days) const {
  return std::max(static_cast<int>(std::lround(days / (end_day() - first_day()))), 1);
}

void Trials::run(Trial& trial, int runs) {
  for (; trial.runs < runs; ++trial.runs) {
    checkpoint();
    simulate(trial, trial.runs);
    count(trial);
    days_simulated_ += end_day() - first_day();
  }
}

void Trials::simulate(const Trial& trial, int number) {
  const RunKeys keys(kSeed, Key{}, number);
  const Supplier supplier{keys.lead_time};
  SteadyOpening steady;
  steady.load(item_, trial.levels[0]);
  steady.draw(first_day(), supplier, keys.opening, opening_);
  path_.open(item_, opening_, first_day(), end_day(), {trial.levels, {&allocator_}}, supplier);
  placed_.assign(end_day() - first_day(), 0);
  for (int r = 0; r < std::ssize(item_.regions); ++r) {
    for (const DemandClass kind : kClasses) {
      const Path::Row orders = demand_.draw(keys, r, kind, orders_[2 * r + kind]);
      path_.book(r, kind, orders);
      for (std::size_t day = 0; day < placed_.size(); ++day) placed_[day] += orders[day];
    }
  }
  path_.run();
  system_control_.open(placed_, opening_.system_position());
  order_control_.open(path_);
}

void Trials::count(Trial& trial) {
  for (int batch = 0; batch < batches(); ++batch) {
    SystemControlVariate::Days& controls = trial.controls.emplace_back();
    for (int cycle = batch_starts_[batch]; cycle < batch_starts_[batch + 1]; ++cycle) {
      const SystemControlVariate::Days own = system_control_.of(cycle, trial.levels[cycle]);
      for (int j = 0; j < SystemControlVariate::kBands; ++j) controls[j] += own[j];
    }

    const int first = item_.arrival_day(batch_starts_[batch]);
    const int end = item_.arrival_day(batch_starts_[batch + 1]);
    trial.values.resize(trial.values.size() + measures());
    const std::span<double> values = std::span(trial.values).last(measures());
    tally_.clear(item_);
    values[kCost] = tally_.add(item_, path_, first, end).total();
    for (int r = 0; r < std::ssize(item_.regions); ++r) {
      for (const DemandClass kind : kClasses) {
        const int row = 2 * r + kind;
        const Region& region = item_.regions[r];
        const bool lost = item_.unmet == Unmet::kLost || (item_.loses_sales() && kind == kShort);
        const auto cost = [&](const OrderControlVariate::Surprise& orders) {
          return lost ? item_.lost_sale_cost * orders.units : item_.late_cost() * orders.unit_days;
        };
        const bool own_stock =
            OrderControlVariate::is_exposed(region, kind) && !ships_express(item_, region);
        const OrderControlVariate::Surprise local =
            own_stock ? order_control_.at_region(orders_[row], r, first, end)
                      : OrderControlVariate::Surprise{};
        const OrderControlVariate::Surprise central =
            own_stock && lost ? OrderControlVariate::Surprise{}
                              : order_control_.at_primary(orders_[row], r, kind, first, end);
        values[kCost] -= cost(local) + cost(central);
        values[kCostControl] += cost(central);
        const double late =
            tally_.due[row] - tally_.on_time[row] - (own_stock ? local : central).units;
        values[kLate] += late;
        if (kind != kShort) continue;
        values[kShortLate] += late;
        values[kRegionLate + r] = late;
      }
    }
  }
}

Observation Trials::row(const Trial& trial, int measure, int index) const {
  const int batch = index % batches();
  const int days =
      item_.arrival_day(batch_starts_[batch + 1]) - item_.arrival_day(batch_starts_[batch]);
  Observation result{static_cast<double>(days), trial.values[index * measures() + measure]};
  for (int j = 0; j < SystemControlVariate::kBands; ++j)
    result.controls[j] = trial.controls[index][j] / shortage_days_;
  return result;
}

Estimate Trials::estimate(const Trial& trial, int measure, int runs) const {
  std::vector<Observation> rows;
  for (int i = 0; i < runs * batches(); ++i) rows.push_back(row(trial, measure, i));
  return daily_mean(rows, 0);
}

// The cost has had all of the orders' surprise taken off. Where orders are many that is too much,
// and the last control gives some back.
Estimate Trials::extra_cost(const Trial& trial, const Trial& less, double shift, int runs) const {
  const double shortage = (item_.backorder_cost + item_.holding_cost) * shift * shortage_days_;
  std::vector<Observation> rows;
  for (int i = 0; i < runs * batches(); ++i) {
    Observation both = row(trial, kCost, i);
    const Observation other = row(less, kCost, i);
    both.value -= other.value;
    for (int j = 0; j < SystemControlVariate::kBands; ++j)
      both.controls[j] = (both.controls[j] + other.controls[j]) / 2;
    const int cell = i * measures() + kCostControl;
    both.controls[SystemControlVariate::kBands] =
        (trial.values[cell] - less.values[cell]) / (kUnseenInSlope * shortage);
    rows.push_back(both);
  }
  return daily_mean(rows, kUnseenInError * shortage);
}

}  // namespace pws
