#include "pws/planning/bound/stranding.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "pws/demand/distribution.hpp"
#include "pws/runtime/parallel.hpp"

namespace pws {
namespace {

// The share of a day's cost that the positions left out may lose, and that a further day must gain.
constexpr double kTolerance = 1e-3;
// Demand is left out where its chance is below exp(-kRarity), or that much rarer than a shortage.
constexpr double kRarity = 3;
constexpr double kLeastChance = 2e-4;
// The bound can be exact, and must not then pass the optimum by rounding.
constexpr double kKept = 0.999;
constexpr int kFewestDays = 3;       // Fewer days are not worth starting on.
constexpr double kWorkACell = 10;    // Multiplications for each cell, beyond the convolutions.
constexpr double kWorkATable = 500;  // Multiplications for each table.

struct Spread {
  explicit Spread(std::span<const Term> terms) {
    for (const Term& term : terms) {
      sum.add(term);
      if (term.mean > 0) largest_vmr = std::max(largest_vmr, term.vmr);
    }
  }
  std::int64_t low() const {
    return static_cast<std::int64_t>(std::max(surely_above(sum.mean, sum.variance, kRarity), 0.0));
  }
  std::int64_t high(double rarity) const {
    return static_cast<std::int64_t>(surely_below(sum.mean, sum.variance, largest_vmr, rarity));
  }

  TermSum sum;
  double largest_vmr = 1;
};

void add(std::vector<Term>& terms, Term term) {
  if (term.mean <= 0) return;
  const auto same = std::ranges::find(terms, term.vmr, &Term::vmr);
  if (same == terms.end()) return terms.push_back(term);
  same->mean += term.mean;
}

void add_leaving(std::vector<Term>& terms, const Item& item, int day, int r) {
  for (const DemandClass kind : kClasses) {
    add(terms, item.demand(item.regions[r].placed_day(day, kind), r, kind));
  }
}

void add_scaled(double* sums, const double* values, double weight, std::int64_t count) {
  for (std::int64_t i = 0; i < count; ++i) sums[i] += weight * values[i];
}

}  // namespace

bool Stranding::applies(const Item& item) {
  const auto is_plain = [&](const Region& region) {
    const int lag = region.transit_days() > 0 ? item.longest_lag : 0;
    return !region.served || (region.lag_days() == lag && region.wait_days(kShort) == lag &&
                              region.wait_days(kLong) == lag);
  };
  return item.longest_exposure > 0 && !item.lead_time_varies() &&
         item.longest_lag <= item.longest_wait() && std::ranges::all_of(item.regions, is_plain);
}

void Stranding::Probabilities::load(std::span<const Term> terms, double rarity) {
  const Spread spread(terms);
  first = spread.low();
  values.resize(spread.high(rarity) - first + 1);
  tabulate(terms, first, values);
  const double least = std::min(kLeastChance, std::exp(-rarity));
  while (values.size() > 1 && values.back() < least) values.pop_back();
}

void Stranding::load(const Cycle& cycle, double cost, double allowance) {
  const CycleSummary& summary = cycle.summary();
  const Item& item = *(item_ = &cycle.item());
  order_day_ = item.order_days[summary.cycle];
  rarity_ = kRarity - std::log(item.usual_shortfall());
  best_band_ = next_band_ = {};
  std::size_t count = 0;
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    if (item.regions[r].exposure_days() == 0) continue;
    if (count == stocked_.size()) stocked_.emplace_back();
    stocked_[count].region = r;
    stocked_[count++].next_positions = 1;
  }
  stocked_.resize(count);

  const int first_day = item.arrival_day(summary.cycle);
  const int last_day = item.arrival_day(summary.cycle + 1) - 1;
  const int fewest = std::min(kFewestDays, last_day - first_day + 1);
  // A rough count first, so that a fast mover's tables are not even built.
  const double deviation = std::sqrt(summary.demand_variance);
  const double daily = std::sqrt(summary.demand_variance / (last_day - order_day_ + 1));
  const double rough = (summary.regional_mean + static_cast<double>(count)) * 4 * deviation;
  if (fewest < 2 || fewest * rough * (4 * daily + kWorkACell) > allowance) return;

  const double tolerance = kTolerance * cost / summary.days;
  const auto highest_level = summary.level + static_cast<std::int64_t>(deviation) + 1;
  double best = 0;
  for (int day = last_day; day >= first_day; --day) {
    checkpoint();
    load_demand(cycle.profile(), day);
    const double work_a_stock = prepare(day, tolerance / static_cast<double>(count));
    std::int64_t end = room_ + 1;  // From here on, the regions cannot leave the primary short.
    if (day < last_day) end = std::max(end, next_band_.first + next_band_.count + all_.last());
    const Spread spread(demand_);
    band_.first = std::max<std::int64_t>(summary.level - spread.high(rarity_), 0);
    band_.count = std::min(end, highest_level - spread.low() + 1) - band_.first;
    const double work = work_a_stock * static_cast<double>(band_.count) +
                        kWorkATable * static_cast<double>(3 * count + 2);
    if (band_.count <= 0 || work * (day == last_day ? fewest : 1) > allowance) return;
    allowance -= work;

    added_.assign(band_.count, 0);
    if (next_band_.count > 0) expect(all_, next_added_.data(), band_, added_.data());
    for (Stocked& stocked : stocked_) carry(stocked);
    clear_market();
    allocate();

    const double gain = mean_over_stock(demand_, band_, added_, summary.level) - best;
    if (gain > 0) {
      best += gain;
      best_band_ = band_;
      best_added_ = added_;
      best_demand_ = demand_;
    }
    if (gain < tolerance && last_day - day >= kFewestDays) return;
    next_band_ = band_;
    next_added_.swap(added_);
    for (Stocked& stocked : stocked_) {
      stocked.next_excess.swap(stocked.excess);
      stocked.next_positions = stocked.positions;
    }
  }
}

double Stranding::cost_at(std::int64_t level) {
  if (best_band_.count == 0) return 0;
  return kKept * mean_over_stock(best_demand_, best_band_, best_added_, level);
}

// X: the demand placed from the order day on that must have left the primary by `day`.
void Stranding::load_demand(const DemandProfile& profile, int day) {
  demand_.clear();
  profile.leaving(order_day_, day, day, 1, ratios_, means_);
  for (std::size_t k = 0; k < means_.size(); ++k) add(demand_, {means_[k], ratios_[k]});
}

// Tabulates the day's costs and the next day's demand. Returns the work for each stock.
double Stranding::prepare(int day, double tolerance) {
  const int regions = static_cast<int>(item_->regions.size());
  const auto load = [&](Probabilities& chances, auto wanted) {
    terms_.clear();
    for (int r = 0; r < regions && next_band_.count > 0; ++r) {
      if (wanted(r)) add_leaving(terms_, *item_, day + 1, r);
    }
    chances.load(terms_, rarity_);
  };
  load(all_, [](int) { return true; });
  balanced_gains_.clear();
  room_ = 0;
  double work = 0;
  for (Stocked& stocked : stocked_) {
    load_costs(stocked, day, tolerance);
    room_ += stocked.positions - 1;
    load(stocked.own, [&](int r) { return r == stocked.region; });
    load(stocked.others, [&](int r) { return r != stocked.region; });
    const auto sums = static_cast<double>(stocked.others.values.size()) + stocked.positions / 2;
    work += stocked.positions * (sums + kWorkACell);
  }
  std::ranges::sort(balanced_gains_, std::greater());
  balanced_gains_.insert(balanced_gains_.begin(), 0);
  std::partial_sum(balanced_gains_.begin(), balanced_gains_.end(), balanced_gains_.begin());
  return work;
}

// G less G(0), up to the position past which more stock could save no more than `tolerance`.
void Stranding::load_costs(Stocked& stocked, int day, double tolerance) {
  const Region& region = item_->regions[stocked.region];
  terms_.clear();
  for (int n = 0; n < region.exposure_days(); ++n) {
    add(terms_, item_->exposed_demand(day, stocked.region, n));
  }
  const Spread spread(terms_);
  gains_.resize(spread.high(2 * rarity_) + 1);
  tabulate(terms_, 0, gains_);
  const double fall = item_->backorder_cost + region.holding_cost;
  const double premium = region.holding_cost - item_->holding_cost;
  double tail = 1, loss = spread.sum.mean;
  stocked.costs.assign(1, 0);
  for (std::size_t z = 0; z < gains_.size() && fall * loss > tolerance; ++z) {
    tail = std::max(tail - gains_[z], 0.0);
    loss -= tail;
    const double gain = fall * tail - premium;
    stocked.costs.push_back(stocked.costs.back() - gain);
    if (gain > 0) balanced_gains_.push_back(gain);
  }
  // No higher position costs less than this one would if it were never short.
  stocked.costs.back() -= fall * std::max(loss, 0.0);
  stocked.positions = static_cast<int>(stocked.costs.size());
}

// For each stock of `to`, adds the mean of one of the next day's rows after this demand.
void Stranding::expect(const Probabilities& demand, const double* next, Band to, double* means) {
  const std::int64_t first = to.first - demand.last(), count = to.count + demand.last();
  padded_.resize(count);
  for (std::int64_t i = 0; i < count; ++i) {
    const std::int64_t at = std::max<std::int64_t>(first + i, 0) - next_band_.first;
    padded_[i] = at >= 0 && at < next_band_.count ? next[at] : 0;
  }
  for (std::int64_t units = demand.first; units <= demand.last(); ++units) {
    add_scaled(means, &padded_[demand.last() - units], demand.values[units - demand.first],
               to.count);
  }
}

// Sets `excess` to the cost of holding each position tonight, before any price on stock.
void Stranding::carry(Stocked& stocked) {
  const std::int64_t count = band_.count, positions = stocked.positions;
  stocked.excess.assign(positions * count, 0);
  // The others' demand lowers only the stock. The region's own lowers its position too.
  const std::int64_t most = std::min(stocked.own.last(), positions);
  const Band wider{band_.first - most, count + most};
  for (std::int64_t left = 1; left < positions && stocked.next_positions > 1; ++left) {
    if (left < stocked.next_positions) {
      shifted_.assign(wider.count, 0);
      expect(stocked.others, &stocked.next_excess[left * next_band_.count], wider, shifted_.data());
    }
    for (std::int64_t units = stocked.own.first; units <= most && left + units < positions;
         ++units) {
      add_scaled(&stocked.excess[(left + units) * count], &shifted_[most - units],
                 stocked.own.values[units - stocked.own.first], count);
    }
  }
  // A position above the system's whole stock leaves that many units owed elsewhere.
  const double debt_cost = item_->backorder_cost + item_->holding_cost;
  for (std::int64_t z = 0; z < positions; ++z) {
    double* const row = &stocked.excess[z * count];
    for (std::int64_t i = 0; i < count; ++i) row[i] += stocked.costs[z];
    for (std::int64_t i = 0; i < std::min(z - band_.first, count); ++i) {
      row[i] += debt_cost * static_cast<double>(z - band_.first - i);
    }
  }
}

// The price of a unit is what the last one gains if the stock goes where it gains most.
void Stranding::clear_market() {
  const double debt_cost = item_->backorder_cost + item_->holding_cost;
  prices_.assign(band_.count, 0);
  for (std::int64_t i = 0, stock = band_.first; i < band_.count && stock <= room_; ++i, ++stock) {
    gains_.clear();
    for (const Stocked& stocked : stocked_) {
      for (std::int64_t z = 0; z < std::min<std::int64_t>(stocked.positions - 1, stock); ++z) {
        const double* const here = &stocked.excess[z * band_.count + i];
        if (here[0] > here[band_.count]) gains_.push_back(here[0] - here[band_.count]);
      }
    }
    if (stock == 0 || std::ssize(gains_) < stock) continue;
    std::ranges::nth_element(gains_, gains_.begin() + stock - 1, std::greater());
    prices_[i] = std::min(gains_[stock - 1], debt_cost);
  }
}

// Each region raises its position as far as pays at the price. What an empty one then costs, less
// what F has counted already, goes into `added_`, and the rest stays in `excess`.
void Stranding::allocate() {
  const std::int64_t count = band_.count, most = std::ssize(balanced_gains_) - 1;
  for (std::int64_t i = 0, stock = band_.first; i < count; ++i, ++stock) {
    added_[i] += balanced_gains_[std::min(stock, most)] - prices_[i] * static_cast<double>(stock);
  }
  for (Stocked& stocked : stocked_) {
    for (std::int64_t z = stocked.positions - 1; z >= 0; --z) {
      double* const row = &stocked.excess[z * count];
      for (std::int64_t i = 0; i < std::min(count, room_ - band_.first + 1); ++i) {
        row[i] += prices_[i] * static_cast<double>(std::min(z, band_.first + i));
      }
      for (std::int64_t i = 0; i < count && z + 1 < stocked.positions; ++i) {
        row[i] = std::min(row[i], row[i + count]);
      }
    }
    add_scaled(added_.data(), stocked.excess.data(), 1, count);
  }
  // The positions left out can make `added_` slightly negative. Each excess makes that up.
  for (Stocked& stocked : stocked_) {
    const double* const empty = stocked.excess.data();
    for (std::int64_t z = stocked.positions - 1; z >= 0; --z) {
      double* const row = &stocked.excess[z * count];
      for (std::int64_t i = 0; i < count; ++i) {
        row[i] = std::max(row[i] - empty[i] + std::min(added_[i], 0.0), 0.0);
      }
    }
  }
  for (double& value : added_) value = std::max(value, 0.0);
}

// The mean of `values` at the stock that `demand` leaves of a level.
double Stranding::mean_over_stock(std::span<const Term> demand, Band band,
                                  std::span<const double> values, std::int64_t level) {
  const std::int64_t fewest = std::max<std::int64_t>(level - band.first - band.count + 1, 0);
  if (fewest > level - band.first) return 0;
  gains_.resize(level - band.first - fewest + 1);
  tabulate(demand, fewest, gains_);
  return std::inner_product(gains_.rbegin(), gains_.rend(), values.begin(), 0.0);
}

}  // namespace pws
