#include "pws/simulation/simulator.hpp"

#include "pws/simulation/batches.hpp"
#include "pws/simulation/daily_totals.hpp"
#include "pws/simulation/group.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <list>
#include <memory>
#include <mutex>

namespace pws {

Path::Row Orders::read(const Item& item, int region, DemandClass kind, int first, int end,
                       std::vector<std::int64_t>& scratch) const {
  scratch.resize(end - first);
  for (int day = first; day < end; ++day) {
    scratch[day - first] = static_cast<std::int64_t>(units[kind](item.index, day, region));
  }
  return scratch;
}

const Item& Simulator::load(std::int64_t index) {
  item_.load(*experiment_.catalogue, index);
  check_demand(item_);
  allocator_.load(item_, experiment_.allocation, first_day(), end_day());
  if (experiment_.stock) {
    experiment_.stock->read(item_, 0, opening_);
  } else {
    steady_.load(item_, experiment_.plan.of(experiment_.plan.levels, item_)[0]);
  }
  if (!experiment_.replay) drawn_.load(item_, first_day(), end_day());
  return item_;
}

RunKeys Simulator::keys(std::int64_t number) const {
  return {experiment_.seed, Key{experiment_.name_keys[item_.index]}, number};
}

Path::Row Simulator::demand(const RunKeys& keys, int region, DemandClass kind) {
  if (!experiment_.replay) return drawn_.draw(keys, region, kind, units_);
  const int end = end_day() + item_.longest_exposure;
  return experiment_.replay->read(item_, region, kind, first_day(), end, units_);
}

Supplier Simulator::open(std::int64_t number) {
  checkpoint();
  const RunKeys run_keys = keys(number);
  const Supplier supplier{run_keys.lead_time};
  if (!experiment_.stock) steady_.draw(first_day(), supplier, run_keys.opening, opening_);
  path_.open(item_, opening_, first_day(), end_day());
  for (int r = 0; r < std::ssize(item_.regions); ++r) {
    for (const DemandClass kind : kClasses) path_.book(r, kind, demand(run_keys, r, kind));
  }
  return supplier;
}

Policy Simulator::policy() {
  return {experiment_.plan.of(experiment_.plan.levels, item_), &allocator_, {}};
}

Path& Simulator::run(std::int64_t number) {
  path_.run(policy(), open(number));
  return path_;
}

Path& Simulator::start(std::int64_t number) {
  path_.start(policy(), open(number));
  return path_;
}

namespace {

// One run that is too short for batches says nothing of its own error. These extra runs do, and
// count towards nothing else.
constexpr int kSpareRuns = 3;

// What one item's runs add up to.
struct ItemCounts {
  void clear(const Item& item, const PlanRows& plan, std::int64_t runs) {
    batches.load(item, plan.of(plan.expected_cost, item), runs);
    tally.clear(item);
    no_orders = order_cost = discount = 0;
  }

  void add(const Member& member) {
    const Item& item = *member.item;
    for (int b = 0; b < batches.count(); ++b) {
      batches.add(b, tally.add(item, *member.path, batches.first_day(b), batches.end_day(b),
                               std::numeric_limits<int>::max()));
    }
    for (int k = 0; k < item.cycles(); ++k)
      no_orders += member.path->purchased()[item.order_days[k]] == 0;
    order_cost += member.order_cost;
    discount += member.discount;
  }

  void write_means(const Item& item, std::int64_t runs, const Findings& out) const {
    const std::int64_t index = item.index;
    const double days = tally.days;
    out.holding[index] = tally.costs.holding / days;
    out.backorder[index] = tally.costs.backorder / days;
    out.lost[index] = tally.lost / days;
    out.lost_sale_cost[index] = tally.costs.lost_sales / days;
    out.express[index] = tally.express / days;
    out.express_cost[index] = tally.costs.express / days;
    out.order_cost[index] = order_cost / days;
    out.discount[index] = discount / days;
    out.no_order_share[index] = no_orders / static_cast<double>(runs * item.cycles());
    out.stockout_share[index] = tally.stockout_days / days;
    out.imbalance_share[index] = tally.imbalanced_days / days;
    const auto write = [&](const std::vector<double>& sums, std::span<double> means) {
      for (std::size_t i = 0; i < sums.size(); ++i) means[index * sums.size() + i] = sums[i] / days;
    };
    write(tally.unit_days, out.stock);
    write(tally.due, out.due);
    write(tally.on_time, out.on_time);
  }

  Batches batches;
  Tally tally;
  double no_orders = 0, order_cost = 0, discount = 0;
  double error_scale = 0;
  DailyTotals::ItemSums daily;
};

class Study {
 public:
  Study(const Experiment& experiment, std::int64_t runs, const Findings& findings,
        DailyTotals* series)
      : experiment_(experiment), runs_(runs), out_(findings), series_(series), group_(experiment) {}

  // The item, and all that are bought with it.
  void simulate(std::int64_t index) {
    group_.load(index);
    const std::size_t size = group_.size();
    if (counts_.size() < size) counts_.resize(size);
    for (std::size_t k = 0; k < size; ++k) counts_[k].clear(item(k), experiment_.plan, runs_);
    for (std::int64_t run = 0; run < runs_; ++run) {
      const auto members = group_.run(run);
      for (std::size_t k = 0; k < size; ++k) {
        counts_[k].add(members[k]);
        if (series_) series_->add_run(item(k), *members[k].path, counts_[k].daily);
      }
    }
    bool spare_runs = false;
    for (std::size_t k = 0; k < size; ++k) {
      ItemCounts& counts = counts_[k];
      if (series_) series_->end_item(item(k), out_.weights[item(k).index], runs_, counts.daily);
      counts.write_means(item(k), runs_, out_);
      counts.error_scale = std::sqrt(static_cast<double>(runs_)) / counts.tally.days;
      spare_runs |= runs_ == 1 && counts.batches.count() == 1 && !experiment_.replay;
    }
    for (int run = 1; spare_runs && run <= kSpareRuns; ++run) {
      const auto members = group_.run(run);
      for (std::size_t k = 0; k < size; ++k) counts_[k].add(members[k]);
    }
    for (std::size_t k = 0; k < size; ++k) {
      const Batches::Errors deviations = counts_[k].batches.deviations();
      const double scale = counts_[k].error_scale;
      out_.holding_error[item(k).index] = deviations.holding * scale;
      out_.backorder_error[item(k).index] = deviations.backorder * scale;
      out_.cost_error[item(k).index] = deviations.total * scale;
    }
  }

 private:
  const Item& item(std::size_t k) { return group_[k].item(); }

  const Experiment& experiment_;
  const std::int64_t runs_;
  const Findings& out_;
  DailyTotals* const series_;
  GroupSimulator group_;
  std::vector<ItemCounts> counts_;
};

}  // namespace

void simulate(const Experiment& experiment, std::int64_t runs, const Execution& execution,
              const Findings& findings) {
  const Catalogue& catalogue = *experiment.catalogue;
  const std::int64_t primaries =
      std::ssize(findings.series) / DailyTotals::rows(catalogue) / catalogue.days;
  const double heaviest = primaries > 0 ? std::ranges::max(findings.weights) : 0;
  std::list<DailyTotals> parts;
  std::mutex mutex;
  parallel_for(catalogue.items, execution, [&]() -> Task {
    const std::lock_guard lock(mutex);
    DailyTotals* const series =
        primaries > 0 ? &parts.emplace_back(catalogue, primaries, heaviest) : nullptr;
    const auto worker = std::make_shared<Study>(experiment, runs, findings, series);
    return [&, worker](std::int64_t index) {
      if (experiment.terms.leads(index)) worker->simulate(index);
    };
  });
  for (; parts.size() > 1; parts.pop_back()) parts.front().merge(parts.back());
  if (!parts.empty()) parts.front().write(findings.series);
}

}  // namespace pws
