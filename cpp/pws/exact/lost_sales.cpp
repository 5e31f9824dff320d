#include "pws/exact/lost_sales.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <string>

#include "pws/demand/distribution.hpp"
#include "pws/exact/ranges.hpp"
#include "pws/runtime/parallel.hpp"

namespace pws {
namespace {

constexpr double kSettled = 1e-9;  // The relative spread at which a cycle's cost has converged.
constexpr double kCyclesToSettle = 60;  // About how many that takes, for the limit on states.
constexpr double kMostCeiling = 2000;   // The work for a state grows with it.

std::vector<Term> terms(const Item& item, int first_day, int end_day) {
  std::vector<Term> found;
  item.for_each_term(first_day, end_day, [&](Term term) { found.push_back(term); });
  return found;
}

// The ways to share at most `room` units among the stock on hand and so many purchases.
double simplex(int purchases, double room) {
  double count = 1;
  for (int axis = 1; axis <= purchases + 1; ++axis) count = count * (room + axis) / axis;
  return count;
}

// Calls `visit(room)` for each row of stocks on hand, 0 ... room, in the order of memory.
template <class Visit>
void for_each_row(int purchases, int room, const Visit& visit) {
  if (purchases == 0) return visit(room);
  if (purchases > 2) checkpoint();
  for (int units = 0; units <= room; ++units) for_each_row(purchases - 1, room - units, visit);
}

// Lowers a block with `room` to the values of one with `less` room, and moves past both.
void lower(double*& least, const double*& offered, int purchases, int room, int less) {
  if (purchases == 0) {
    for (int stock = 0; stock <= less; ++stock)
      least[stock] = std::min(least[stock], offered[stock]);
    least += room + 1;
    offered += less + 1;
    return;
  }
  for (int units = 0; units <= less; ++units) {
    lower(least, offered, purchases - 1, room - units, less - units);
  }
  least += static_cast<std::ptrdiff_t>(simplex(purchases, room - less - 1));
}

void require_one_warehouse(const Item& item) {
  require_plain(item);
  const bool apart = std::ranges::any_of(
      item.regions, [](const Region& region) { return region.transit_days() > 0; });
  if (apart) {
    throw ItemError(
        item.index,
        "has a lost_sale_cost and a region some days away, and the exact model loses "
        "sales at one warehouse only: give it a network of one region with no transit.");
  }
  if (item.unmet == Unmet::kShortLost && item.lost_share < 1 && item.usual_rate > 0) {
    throw ItemError(item.index,
                    "has long orders that wait and short ones that are lost, which the exact model "
                    "leaves out: drop its backorder cost or its lost_sale_cost.");
  }
}

}  // namespace

LostSalesProgram::LostSalesProgram(const Item& item, std::int64_t opening_level) : item_(item) {
  require_one_warehouse(item);
  // A unit that its cycle does not need could have been bought a cycle later, and one that it needs
  // saves a lost sale at most. So a position past this quantile never pays.
  std::int64_t ceiling = opening_level;
  for (int cycle = 0; cycle < item.cycles(); ++cycle) {
    checkpoint();
    const double held = item.holding_cost * item.covered_days(cycle);
    const DemandBound most(item, item.order_days[cycle], item.arrival_day(cycle + 1));
    // The highest ratio widens the upper tail only, so the quantile is not taken below 0.9.
    const double share = item.lost_sale_cost / (item.lost_sale_cost + held);
    ceiling =
        std::max(ceiling, Distribution(most.term).quantile(std::clamp(share, 0.9, 1 - 1e-10)));
    steady_ &= item.cycle_days(cycle) == item.cycle_days(0);
  }
  const int first = item.order_days[0], end = item.arrival_day(item.cycles());
  const std::vector<Term> usual = terms(item, first, first + 1);
  const auto same = [](Term a, Term b) { return a.mean == b.mean && a.vmr == b.vmr; };
  double peak = 0;
  for (int day = first; day < end; ++day) {
    steady_ &= std::ranges::equal(terms(item, day, day + 1), usual, same);
    const int purchases = std::max(on_order_before(day + 1), 1);
    const double today = simplex(purchases, static_cast<double>(ceiling));
    peak = std::max(peak, today);
    states += today;
  }
  if (steady_) states *= std::min(kCyclesToSettle / item.cycles(), 1.0);
  require_small(item, peak, states);
  if (ceiling > kMostCeiling) {
    throw ItemError(item.index, "is too large for the exact model: it may hold " +
                                    std::to_string(ceiling) +
                                    " units, and the limit is 2000. Try less demand.");
  }
  level_ = static_cast<int>(opening_level);
  ceiling_ = static_cast<int>(ceiling);
}

// Before the first order day, the item is taken to have been bought at its first interval.
bool LostSalesProgram::buys_on(int day) const {
  return day < item_.order_days.back() && item_.is_order_day(day);
}

int LostSalesProgram::on_order_before(int day) const {
  int count = 0;
  for (int ordered = item_.order_day_for(day); ordered < day; ++ordered) count += buys_on(ordered);
  return count;
}

double LostSalesProgram::size(int purchases) const { return simplex(purchases, ceiling_); }

void LostSalesProgram::sell(int day) {
  const Distribution demand(terms(item_, day, day + 1));
  std::vector<double> chances(ceiling_ + 1), sold_out(ceiling_ + 1), costs(ceiling_ + 1);
  demand.tabulate(0, chances);
  double tail = 1, left = 0;
  for (int stock = 0; stock <= ceiling_; ++stock) {
    const double lost = demand.mean() - stock + left;
    if (day >= item_.arrival_day(0)) {
      costs[stock] = item_.holding_cost * left + item_.lost_sale_cost * lost;
    }
    sold_out[stock] = tail;
    tail -= chances[stock];
    left += 1 - tail;
  }
  next_.resize(values_.size());
  const double* later = values_.data();
  double* row = next_.data();
  for_each_row(purchases_, ceiling_, [&](int room) {
    for (int stock = 0; stock <= room; ++stock)
      row[stock] = costs[stock] + sold_out[stock] * later[0];
    for (int kept = 1; kept <= room; ++kept) {
      const double value = later[kept];
      for (int stock = kept; stock <= room; ++stock) row[stock] += chances[stock - kept] * value;
    }
    row += room + 1;
    later += room + 1;
  });
  values_.swap(next_);
}

void LostSalesProgram::receive() {
  next_.resize(static_cast<std::size_t>(size(purchases_ + 1)));
  const double* later = values_.data();
  double* row = next_.data();
  for_each_row(purchases_++, ceiling_, [&](int room) {
    for (int units = 0; units <= room; ++units)
      row = std::copy(later + units, later + room + 1, row);
    later += room + 1;
  });
  values_.swap(next_);
}

void LostSalesProgram::buy() {
  next_.assign(static_cast<std::size_t>(size(--purchases_)), std::numeric_limits<double>::max());
  const double* offered = values_.data();
  for (int units = 0; units <= ceiling_; ++units) {
    double* least = next_.data();
    lower(least, offered, purchases_, ceiling_, ceiling_ - units);
  }
  values_.swap(next_);
}

double LostSalesProgram::solve() {
  const Item& item = item_;
  values_.assign(ceiling_ + 1, 0);
  purchases_ = 0;
  double skipped = 0;
  std::vector<double> cycle_later;
  for (int day = item.arrival_day(item.cycles()) - 1; day >= item.order_days[0]; --day) {
    checkpoint();
    sell(day);
    // With a lead time, a day's purchase and its delivery can go in either order. This way round
    // needs one axis less.
    const bool at_once = item.arrival_of(day) == day;
    if (!at_once && buys_on(day)) buy();
    if (buys_on(item.order_day_for(day))) receive();
    if (at_once && buys_on(day)) buy();

    // Once a cycle adds the same cost to every state, so will each earlier one.
    const int cycles_before = (day - item.arrival_day(0)) / item.cycle_days(0);
    if (!steady_ || !buys_on(day) || cycles_before < 1) continue;
    if (cycle_later.size() == values_.size()) {
      std::ranges::transform(values_, cycle_later, cycle_later.begin(), std::minus());
      const auto [least, most] = std::ranges::minmax(cycle_later);
      if (most - least <= kSettled * most) {
        skipped = cycles_before * (least + most) / 2;
        day -= cycles_before * item.cycle_days(0);
      }
    }
    cycle_later = values_;
  }
  cycle_chances_.resize(level_ + 1);
  TermSum cycle;
  item.for_each_term(item.order_days[0], item.order_days[1], [&](Term term) { cycle.add(term); });
  Distribution(cycle.term()).tabulate(0, cycle_chances_);
  return skipped + opening();
}

// As SteadyOpening draws it: from the level, each past cycle has sold what was left to sell, and
// each but the last has had that bought again.
double LostSalesProgram::opening() const {
  std::vector<int> bought(purchases_);
  const auto value = [&](int on_hand) {
    std::size_t index = 0;
    int room = ceiling_;
    for (int axis = purchases_; axis > 0; --axis) {
      const int rest = room - bought[axis - 1];
      index += static_cast<std::size_t>(simplex(axis, room) - simplex(axis, rest));
      room = rest;
    }
    return values_[index + on_hand];
  };
  const auto expected = [&](const auto& self, int cycle, int left) -> double {
    double sum = 0, tail = 1;
    for (int sold = 0; sold <= left; ++sold) {
      const double chance = sold < left ? cycle_chances_[sold] : tail;
      tail -= chance;
      if (cycle < purchases_) bought[cycle] = sold;
      sum +=
          chance * (cycle < purchases_ ? self(self, cycle + 1, left - sold) : value(left - sold));
    }
    return sum;
  };
  return expected(expected, 0, level_);
}

}  // namespace pws
