#include "pws/planning/limits/weekly_stock.hpp"

#include <algorithm>
#include <cmath>
#include <memory>

#include "pws/planning/pool.hpp"

namespace pws {
namespace {

// Each chunk of items has sums of its own, which are added up in order.
constexpr std::int64_t kMostChunks = 256, kMostCells = 1 << 21;

class StockAdder {
 public:
  StockAdder(const StockGroup& group, const StockPrice& price)
      : group_(group), price_(price), planner_(group.options.method, price) {}

  void add(std::int64_t index, WeeklyStock& sums) {
    item_.load(*group_.catalogue, index);
    planner_.set_safety_offset(group_.options.safety_offset(index));
    const std::span<const CyclePlan> plans = planner_.plan(item_, 0, item_.cycles());
    group_.columns.write(item_, 0, plans, group_.offsets[index]);
    pool_.load(item_, true);
    levels_.clear();
    for (const CyclePlan& plan : plans) levels_.push_back(plan.level);
    pool_.positions(levels_, 0, positions_);
    by_day_.assign(item_.days, 0);
    covered_.assign(item_.days, 0);
    for (int cycle = 0; cycle < item_.cycles(); ++cycle) {
      sums.cost += plans[cycle].cost;
      const double density = add_stock(cycle, plans[cycle]);
      if (plans[cycle].level > 0 && density > 0) add_response(cycle, density, sums);
    }
    const double weight = price_.weight(index);
    for (int day = 0; day < item_.days; ++day) {
      if (covered_[day] == 0) continue;
      sums.stock[day / kWeekDays] += weight * by_day_[day] / covered_[day] / days_in_week(day);
    }
  }

 private:
  // The plan knows a cycle's mean stock. The pool says how that is spread over the days, and what
  // earlier cycles add. Returns the days short that one more unit would save.
  double add_stock(int cycle, const CyclePlan& plan) {
    const double position = positions_[cycle] - plan.regional_mean;
    const auto lot = static_cast<double>(pool_.lot());
    const auto evenings = pool_.evenings(cycle);
    const int first = item_.arrival_day(cycle), days = item_.covered_days(cycle);
    in_stock_.assign(days, 1);
    double covered = 0, sum = 0;
    for (const auto& [day, chance, closing, demand] : evenings) {
      if (chance == 0) continue;
      const double owed = demand(position, lot), stock = owed - demand.mean();
      by_day_[day] += chance * stock;
      covered += chance;
      sum += chance * stock;
      if (owed > 0 && day >= first && day < first + days) {
        in_stock_[day - first] -= owed - demand(position + 1, lot);
      }
    }
    const double carried = positions_[cycle] - static_cast<double>(plan.level);
    for (const Pool::Evening& evening : evenings) {
      if (evening.covered == 0) continue;
      by_day_[evening.day] += evening.covered * (plan.stock + carried - sum / covered);
      covered_[evening.day] += evening.covered;
    }
    const double rate = item_.mean(first, first + days) / days;
    if (rate <= 0) return 0;
    const double saved = (pool_.late(cycle, position) - pool_.late(cycle, position + 1)) / rate;
    return std::max(saved, 0.02 * std::min(1 / rate, days / (1 + std::sqrt(plan.variance))));
  }

  int days_in_week(int day) const {
    return std::min(item_.days - day + day % kWeekDays, kWeekDays);
  }

  // The level is where h / (b + h) of the days are short, and h holds the cycle's mean price.
  void add_response(int cycle, double density, WeeklyStock& sums) const {
    const int first = item_.arrival_day(cycle), end = item_.arrival_day(cycle + 1);
    const double weight = price_.weight(item_.index), days = end - first;
    double price = 0, held = 0, held_at_price = 0;
    for (int day = first; day < end; ++day) {
      price += price_.price(0, day) / days;
      held += in_stock_[day - first];
      held_at_price += in_stock_[day - first] * price_.price(0, day);
    }
    const double b = item_.backorder_cost, both = b + item_.holding_cost + weight * price;
    const double response = weight * weight * b / (both * both * density);
    sums.cost_rise += response * days * price * price * held;
    sums.priced_fall += response * days * price * held_at_price;
    const auto week_end = [&](int day) { return std::min(day - day % kWeekDays + kWeekDays, end); };
    for (int from = first; from < end; from = week_end(from)) {
      double share = 0;
      for (int day = from; day < week_end(from); ++day) share += in_stock_[day - first];
      share /= days_in_week(from);
      for (int priced = first; priced < end; priced = week_end(priced)) {
        sums.fall(from / kWeekDays, priced / kWeekDays) +=
            response * share * (week_end(priced) - priced);
      }
    }
  }

  const StockGroup& group_;
  StockPrice price_;
  Planner planner_;
  Item item_;
  Pool pool_;
  std::vector<std::int64_t> levels_;
  std::vector<double> positions_, by_day_, covered_, in_stock_;
};

// The most weeks between two days of one cycle.
int band(const StockGroup& group) {
  Item item;
  int longest = 0;
  for (const std::int64_t index : group.items) {
    item.load(*group.catalogue, index);
    for (int cycle = 0; cycle < item.cycles(); ++cycle) {
      longest = std::max(longest, item.covered_days(cycle));
    }
  }
  return longest / kWeekDays + 1;
}

}  // namespace

void WeeklyStock::add(const WeeklyStock& other) {
  for (std::size_t i = 0; i < stock.size(); ++i) stock[i] += other.stock[i];
  for (std::size_t i = 0; i < falls.size(); ++i) falls[i] += other.falls[i];
  cost += other.cost;
  cost_rise += other.cost_rise;
  priced_fall += other.priced_fall;
}

WeeklyStock plan_at_prices(const StockGroup& group, std::span<const double> prices,
                           const Execution& execution) {
  std::vector<double> by_day(group.catalogue->days);
  for (std::size_t day = 0; day < by_day.size(); ++day) by_day[day] = prices[day / kWeekDays];
  const StockPrice price{{by_day.data(), Field::Type::kFloat64, {0, sizeof(double)}}, group.weight};

  WeeklyStock total(static_cast<int>(prices.size()), band(group));
  const std::int64_t items = std::ssize(group.items);
  const std::int64_t chunks = std::clamp<std::int64_t>(
      kMostCells / std::ssize(total.falls), 1, std::clamp<std::int64_t>(items, 1, kMostChunks));
  std::vector<WeeklyStock> sums(chunks, total);
  parallel_for(chunks, execution, [&] {
    return [&, worker = std::make_shared<StockAdder>(group, price)](std::int64_t chunk) {
      for (std::int64_t i = chunk * items / chunks; i < (chunk + 1) * items / chunks; ++i) {
        checkpoint();
        worker->add(group.items[i], sums[chunk]);
      }
    };
  });
  for (const WeeklyStock& part : sums) total.add(part);
  return total;
}

}  // namespace pws
