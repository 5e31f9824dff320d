#include "pws/simulation/simulator.hpp"

#include "pws/simulation/batches.hpp"
#include "pws/simulation/daily_totals.hpp"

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
  if (!experiment_.replay) load_samplers();
  return item_;
}

void Simulator::load_samplers() {
  const int first = first_day(), days = end_day() + item_.longest_exposure - first;
  const auto fill = [&](std::vector<double>& values, bool varies, auto value) {
    values.assign(days, value(first));
    for (int d = 1; varies && d < days; ++d) values[d] = value(first + d);
  };
  fill(totals_, true, [&](int day) { return item_.mean(day); });
  samplers_.resize(2 * item_.regions.size());
  for (int r = 0; r < std::ssize(item_.regions); ++r) {
    for (const DemandClass kind : kClasses) {
      fill(means_, item_.catalogue->shares_vary(),
           [&](int day) { return item_.share(day, r, kind); });
      for (int d = 0; d < days; ++d) means_[d] *= totals_[d];
      fill(vmrs_, item_.vmr(kind).varies(kDayAxis),
           [&](int day) { return item_.vmr(day, r, kind); });
      samplers_[2 * r + kind].load(first, means_, vmrs_);
    }
  }
}

RunKeys Simulator::keys(std::int64_t number) const {
  return {experiment_.seed, Key{experiment_.name_keys[item_.index]}, number};
}

Path::Row Simulator::demand(const RunKeys& keys, int region, DemandClass kind) {
  const int row = 2 * region + kind;
  if (!experiment_.replay) return samplers_[row].draw(keys.demand[row], units_);
  const int end = end_day() + item_.longest_exposure;
  return experiment_.replay->read(item_, region, kind, first_day(), end, units_);
}

const Path& Simulator::run(std::int64_t number) {
  checkpoint();
  const RunKeys run_keys = keys(number);
  const auto levels = experiment_.plan.of(experiment_.plan.levels, item_);
  const Supplier supplier{run_keys.lead_time};
  if (!experiment_.stock) steady_.draw(first_day(), supplier, run_keys.opening, opening_);
  path_.open(item_, opening_, first_day(), end_day());
  for (int r = 0; r < std::ssize(item_.regions); ++r) {
    for (const DemandClass kind : kClasses) path_.book(r, kind, demand(run_keys, r, kind));
  }
  path_.run({levels, &allocator_, {}}, supplier);
  return path_;
}

namespace {

// One run that is too short for batches says nothing of its own error. These extra runs do, and
// count towards nothing else.
constexpr int kSpareRuns = 3;

class ItemStudy {
 public:
  ItemStudy(const Experiment& experiment, std::int64_t runs, const Findings& findings,
            DailyTotals* series)
      : experiment_(experiment),
        runs_(runs),
        out_(findings),
        series_(series),
        simulator_(experiment) {}

  void simulate(std::int64_t index) {
    const Item& item = simulator_.load(index);
    batches_.load(item, experiment_.plan.of(experiment_.plan.expected_cost, item), runs_);
    tally_.clear(item);
    double no_orders = 0;
    for (std::int64_t run = 0; run < runs_; ++run) {
      const Path& path = count(item, run);
      for (int k = 0; k < item.cycles(); ++k)
        no_orders += path.purchased()[item.order_days[k]] == 0;
      if (series_) series_->add_run(item, path);
    }
    if (series_) series_->end_item(item, out_.weights[index], runs_);
    out_.no_order_share[index] = no_orders / static_cast<double>(runs_ * item.cycles());
    write_means(index);

    const double scale = std::sqrt(static_cast<double>(runs_)) / tally_.days;
    if (runs_ == 1 && batches_.count() == 1 && !experiment_.replay) {
      for (int run = 1; run <= kSpareRuns; ++run) count(item, run);
    }
    const Batches::Errors deviations = batches_.deviations();
    out_.holding_error[index] = deviations.holding * scale;
    out_.backorder_error[index] = deviations.backorder * scale;
    out_.cost_error[index] = deviations.total * scale;
  }

 private:
  const Path& count(const Item& item, std::int64_t run) {
    const Path& path = simulator_.run(run);
    for (int b = 0; b < batches_.count(); ++b) {
      batches_.add(b, tally_.add(item, path, batches_.first_day(b), batches_.end_day(b),
                                 std::numeric_limits<int>::max()));
    }
    return path;
  }

  void write_means(std::int64_t index) {
    const double days = tally_.days;
    out_.holding[index] = tally_.costs.holding / days;
    out_.backorder[index] = tally_.costs.backorder / days;
    out_.lost[index] = tally_.lost / days;
    out_.lost_sale_cost[index] = tally_.costs.lost_sales / days;
    out_.express[index] = tally_.express / days;
    out_.express_cost[index] = tally_.costs.express / days;
    out_.stockout_share[index] = tally_.stockout_days / days;
    out_.imbalance_share[index] = tally_.imbalanced_days / days;
    const auto write = [&](const std::vector<double>& sums, std::span<double> means) {
      for (std::size_t i = 0; i < sums.size(); ++i) means[index * sums.size() + i] = sums[i] / days;
    };
    write(tally_.unit_days, out_.stock);
    write(tally_.due, out_.due);
    write(tally_.on_time, out_.on_time);
  }

  const Experiment& experiment_;
  const std::int64_t runs_;
  const Findings& out_;
  DailyTotals* const series_;
  Simulator simulator_;
  Batches batches_;
  Tally tally_;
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
    const auto worker = std::make_shared<ItemStudy>(experiment, runs, findings, series);
    return [worker](std::int64_t index) { worker->simulate(index); };
  });
  for (; parts.size() > 1; parts.pop_back()) parts.front().merge(parts.back());
  if (!parts.empty()) parts.front().write(findings.series);
}

}  // namespace pws
