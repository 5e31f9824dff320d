#include "pws/correction/trials.hpp"

#include <bit>
#include <cmath>
#include <utility>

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
constexpr std::size_t kKeptCells = 1 << 16;

// A trial that met no shortage has an error all the same: that of this part of one shortage.
constexpr double kUnseen = 0.3;

TrialWindow window_of(const Item& item, int most_days) {
  const auto demand = [&](int from, int to) {
    return item.mean(item.arrival_day(from), item.arrival_day(to));
  };
  const auto days = [&](int from, int to) { return item.order_days[to] - item.order_days[from]; };
  if (days(0, item.cycles()) <= most_days) return {0, item.cycles()};
  int first = 0;
  for (double left = demand(0, item.cycles()) / 2; first + 1 < item.cycles(); ++first) {
    if ((left -= demand(first, first + 1)) <= 0) break;
  }
  for (int end = first + 1;;) {
    const bool earlier = first > 0 && days(first - 1, end) <= most_days;
    first -= earlier;
    const bool later = end < item.cycles() && days(first, end + 1) <= most_days;
    end += later;
    if (!earlier && !later) return {first, end};
  }
}

// The size of the allocation's tables on the busiest day. The quick bound serves if it is small.
double table_entries(const Item& item) {
  int busiest = item.order_days[0];
  for (int day = busiest; day < item.arrival_day(item.cycles()); ++day) {
    if (item.mean(day) > item.mean(busiest)) busiest = day;
  }
  double entries = 0;
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    const Term exposed = item.exposed_moments(std::max(busiest - 1, 0), r).term();
    const double variance = exposed.mean * exposed.vmr;
    const double lowest = std::max(surely_above(exposed.mean, variance, 30), 0.0);
    double highest = surely_below(exposed.mean, variance, exposed.vmr, 20);
    const bool wide =
        (highest - lowest) * kWindowDays * std::ssize(item.regions) > kMostTableEntries;
    if (wide && short_fill_floor(item, r) == 0) {
      const double share = std::min(item.target_share(item.regions[r]), 1 - 1e-12);
      highest = static_cast<double>(Distribution(exposed).quantile(share));
    }
    entries += highest - lowest;
  }
  return entries;
}

}  // namespace

bool Trials::is_pool(const Item& item) {
  return item.longest_exposure == 0 && item.longest_lag == 0 && item.only_waits() &&
         item.purchase_quantity(1) == item.case_pack && !has_floors(item) &&
         std::isnan(item.catalogue->short_fill_rate(item.index));
}

double Trials::memory_share(const Item& item) {
  const TrialWindow window = window_of(item, kWindowDays);
  const int days = item.arrival_day(window.end) - item.order_days[window.first];
  return table_entries(item) * days / kMostTableEntries;
}

void Trials::load(const Item& item) {
  window_ = window_of(item, item.has_fill_rate && is_pool(item) ? item.days : kWindowDays);
  reload_costs(item);
  days_simulated_ = 0;
  pool_.load(item_, !item.has_fill_rate);
  load_due();
}

void Trials::reload_costs(const Item& item) {
  item_ = item;
  item_.order_days.assign(item.order_days.begin() + window_.first,
                          item.order_days.begin() + window_.end + 1);
  item_.has_returns = false;  // They mend stock that others have placed, and change no plan.
  has_allocator_ = false;
}

void Trials::load_due() {
  const int first = item_.arrival_day(0), end = end_day();
  due_.assign(kRegionLate + item_.regions.size(), 0);
  shares_.assign(item_.regions.size(), 0);
  exposed_ = 0;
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
      shares_[r] += daily;
      if (kind != kShort) continue;
      due_[kShortLate] += daily;
      due_[kRegionLate + r] = daily;
      exposed_ += daily * region.daily_exposure_days();
    }
  }
  vmr_ = all.term().vmr;
  // A lone order that is short waits for the next purchase. The more orders a lead time holds, the
  // later in it they can use up the stock.
  const double cycle = static_cast<double>(end - first) / item_.cycles();
  const double span = item_.usual_lead_days() + cycle;
  shortage_days_ = 1 + (span - cycle / 2) / (2 + std::sqrt(orders_a_day() * span));
  shortage_units_ = std::sqrt(due_[kLate] * span * vmr_) / 2;
  for (double& share : shares_) share /= due_[kLate] + 1e-300;
}

double Trials::orders_a_day() const { return due_[kLate] / lump_size(vmr_); }

void Trials::load_demand() {
  batch_starts_.assign(1, 0);
  for (int cycle = 1; cycle < item_.cycles(); ++cycle) {
    const int day = item_.order_days[cycle];
    const int before = day - item_.order_days[batch_starts_.back()];
    if (before >= kBatchDays && item_.order_days.back() - day >= kBatchDays) {
      batch_starts_.push_back(cycle);
    }
  }
  batch_starts_.push_back(item_.cycles());
  demand_.load(item_, first_day(), end_day());
  order_control_.load(item_);
  steady_.load(item_);
  kept_.resize(1 + kKeptCells / (2 * item_.regions.size() * (end_day() - first_day())));
  for (Orders& orders : kept_) orders.run = -1;
}

int Trials::runs_for(double days) const {
  return std::max(static_cast<int>(std::lround(days / (end_day() - first_day()))), 1);
}

void Trials::run(Trial& trial, int runs) {
  for (; trial.runs < runs; ++trial.runs) {
    checkpoint();
    if (days_simulated_ == 0) load_demand();
    if (!std::exchange(has_allocator_, true)) {
      allocator_.load(item_, Allocation::kHoldBack, first_day(), end_day());
    }
    const Orders& orders = draw(trial.runs);
    simulate(trial, orders);
    if (trial.runs < runs_for(kWindowDays)) place_pool(trial);
    count(trial, orders);
    days_simulated_ += end_day() - first_day();
  }
}

const Trials::Orders& Trials::draw(int number) {
  Orders& orders = kept_[std::min<std::size_t>(number, kept_.size() - 1)];
  if (std::exchange(orders.run, number) == number) return orders;
  const RunKeys keys(kSeed, Key{}, number);
  orders.storage.resize(2 * item_.regions.size());
  orders.rows.clear();
  for (int row = 0; row < std::ssize(orders.storage); ++row) {
    orders.rows.push_back(demand_.draw(keys, row / 2, kClasses[row % 2], orders.storage[row]));
  }
  return orders;
}

void Trials::simulate(const Trial& trial, const Orders& orders) {
  const RunKeys keys(kSeed, Key{}, orders.run);
  const Supplier supplier{keys.lead_time};
  steady_.draw(first_day(), trial.levels[0], supplier, keys.opening, opening_);
  const Policy policy{.levels = trial.levels, .sharing = {&allocator_}, .counts_imbalance = false};
  path_.open(item_, opening_, first_day(), end_day(), policy, supplier);
  for (int r = 0; r < std::ssize(item_.regions); ++r) {
    for (const DemandClass kind : kClasses) path_.book(r, kind, orders.rows[2 * r + kind]);
  }
  path_.run();
  order_control_.open(path_);
  // The pool's mean takes its position to be even over a lot. Lost sales upset that in the network.
  const auto drawn =
      static_cast<std::int64_t>(keys.opening[0].uniform() * static_cast<double>(pool_.lot()));
  pool_control_.open(item_, orders.rows, supplier,
                     item_.loses_sales() ? drawn : opening_.system_position(), pool_.lot());
}

// The pool follows the network best if it lacks what the regions hold while the primary is low.
// The first runs measure that, and the pool moves when their number has doubled.
void Trials::place_pool(Trial& trial) {
  const double low = vmr_ + std::sqrt(due_[kLate] * vmr_);
  const int first = item_.arrival_day(0);
  double weight = 0, held = 0, unshielded = 0;
  weights_.clear();
  for (int day = first; day < end_day(); ++day) {
    const double near = low / (low + std::max<double>(path_.net(kPrimary)[day], 0));
    weight += weights_.emplace_back(near * near * near * near);
  }
  for (int r = 0; r < std::ssize(item_.regions); ++r) {
    const Path::Row net = path_.net(1 + r).subspan(item_.regions[r].landing_day(first));
    double own = 0;
    for (std::size_t i = 0; i < weights_.size(); ++i)
      own += weights_[i] * std::max<double>(net[i], 0);
    held += own /= weight;
    // A shortage reaches a region by its share of many orders, or by one large order of its own.
    unshielded += shares_[r] * std::exp(-own / (shares_[r] * shortage_units_ + vmr_ - 0.5));
  }
  trial.weight += weight;
  trial.held += (held - trial.held) * weight / trial.weight;
  trial.unshielded += (unshielded - trial.unshielded) * weight / trial.weight;
  if (!std::has_single_bit(trial.runs + 1u)) return;
  trial.stranded = exposed_ + trial.held;
  pool_.positions(trial.levels, trial.stranded, trial.positions);
  trial.expected.resize(item_.cycles());
  for (int cycle = 0; cycle < item_.cycles(); ++cycle) {
    const double position = trial.positions[cycle] = std::round(trial.positions[cycle]);
    trial.expected[cycle] = {pool_.late(cycle, position),
                             item_.has_fill_rate ? 0 : pool_.backlog(cycle, position)};
  }
}

void Trials::count(Trial& trial, const Orders& orders) {
  for (int batch = 0; batch < batches(); ++batch) {
    trial.values.resize(trial.values.size() + measures());
    const std::span<double> values = std::span(trial.values).last(measures());
    for (int cycle = batch_starts_[batch]; cycle < batch_starts_[batch + 1]; ++cycle) {
      const auto position = static_cast<std::int64_t>(trial.positions[cycle]);
      const auto seen = pool_control_.of(cycle, trial.levels[cycle], position, order_control_);
      const double units = seen.units - trial.expected[cycle].units;
      const double unit_days = seen.unit_days - trial.expected[cycle].unit_days;
      values[kPoolLate] += units;
      values[kPoolCost] += item_.shortage_cost(unit_days, units) + item_.holding_cost * unit_days;
    }

    const int first = item_.arrival_day(batch_starts_[batch]);
    const int end = item_.arrival_day(batch_starts_[batch + 1]);
    tally_.clear(item_);
    const Costs costs = tally_.add(item_, path_, first, end);
    values[kCost] = costs.total() + costs.holding * item_.leftover_days / item_.usual_cycle_days();
    for (int r = 0; r < std::ssize(item_.regions); ++r) {
      for (const DemandClass kind : kClasses) {
        const int row = 2 * r + kind;
        const Region& region = item_.regions[r];
        const bool lost = item_.unmet == Unmet::kLost || (item_.loses_sales() && kind == kShort);
        const bool own_stock =
            OrderControlVariate::is_exposed(region, kind) && !ships_express(item_, region);
        Lateness local, central;
        // An order that another shelf may serve says little by passing its own.
        const bool alone = region.cross_ship_cost == kNotOffered;
        if (alone && own_stock) local = order_control_.at_region(orders.rows[row], r, first, end);
        if (alone && (!own_stock || !(lost || item_.has_fill_rate))) {
          central = order_control_.at_primary(orders.rows[row], r, kind, first, end);
        }
        values[kCost] -= lost ? item_.lost_sale_cost * (local.units + central.units)
                              : item_.late_cost() * (local.unit_days + central.unit_days);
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

// `row(i)` gives a batch's value and the pool's surprise. Their slope counts one more batch, in
// which a `shortage` in the pool had the usual effect on this `share` of the demand. That effect is
// the less sure the more the regions hold. The error counts one more residual, of `unseen`.
template <class Row>
Estimate Trials::regress(const Trial& trial, int runs, double share, double shortage, double unseen,
                         Row row) const {
  const double days = static_cast<double>(runs) * (end_day() - item_.arrival_day(0));
  const int count = runs * batches();
  double value = 0, surprise = 0;
  for (int i = 0; i < count; ++i) {
    value += row(i).first / days;
    surprise += row(i).second / days;
  }
  double xx = 0, xy = 0, yy = 0;
  for (int i = 0; i < count; ++i) {
    const int* const starts = &batch_starts_[i % batches()];
    const int length = item_.arrival_day(starts[1]) - item_.arrival_day(starts[0]);
    const double y = row(i).first - value * length, x = row(i).second - surprise * length;
    xx += x * x;
    xy += x * y;
    yy += y * y;
  }
  const double prior = shortage * shortage + 1e-300;
  const double usual_slope = share * trial.unshielded;
  const double slope = (xy + usual_slope * prior) / (xx + prior);
  const double residuals = std::max(yy - slope * (2 * xy - slope * xx), 0.0) + unseen * unseen;
  const double weight = count / (days * days) + surprise * surprise / (xx + prior);
  const double doubt = usual_slope * surprise * prior / (xx + prior) * trial.held /
                       (2 * trial.held + shortage_units_ + vmr_);
  return {value - slope * surprise,
          std::sqrt(residuals / std::max(count - 1, 1) * weight + doubt * doubt), slope};
}

Estimate Trials::estimate(const Trial& trial, int measure, int runs) const {
  const bool cost = measure == kCost;
  const double late = due_[kLate] * shortage_days_;
  const double shortage =
      cost ? (item_.backorder_cost + item_.holding_cost) * (late + vmr_) * shortage_days_ : late;
  const double share = cost ? 1 : due_[measure] / (due_[kLate] + 1e-300);
  const double unseen =
      kUnseen * shortage * share * trial.held / (trial.held + shortage_units_ + vmr_);
  return regress(trial, runs, share, shortage, unseen, [&](int i) {
    const double* const values = &trial.values[i * measures()];
    return std::pair(values[measure], values[cost ? kPoolCost : kPoolLate]);
  });
}

Estimate Trials::extra_cost(const Trial& trial, const Trial& less, double shift, int runs) const {
  const double shortage =
      (item_.backorder_cost + item_.holding_cost) * std::max(std::abs(shift), 1.0) * shortage_days_;
  return regress(trial, runs, 1, shortage, kUnseen * shortage, [&](int i) {
    const auto extra = [&, row = i * measures()](int measure) {
      return trial.values[row + measure] - less.values[row + measure];
    };
    return std::pair(extra(kCost), extra(kPoolCost));
  });
}

Estimate Trials::late_share(const Trial& trial, int measure) const {
  const double units = due_[measure];
  if (units <= 0) return {};
  if (trial.runs > 0) {
    const auto [mean, error, slope] = estimate(trial, measure, trial.runs);
    return {std::clamp(mean / units, 0.0, 1.0), error / units, slope * due_[kLate] / units};
  }
  // The short orders of a day ship before its long ones, or after them.
  const double turn = item_.regions[0].ships_first() == kShort ? -0.5 : 0.5;
  const double ahead = measure == kLate ? 0 : turn * (due_[kLate] - due_[kShortLate]);
  return {pool_.late_share(trial.levels, exposed_ + ahead), 0, 1};
}

}  // namespace pws
