#include "pws/simulation/simulate.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <list>
#include <memory>
#include <mutex>

#include "pws/simulation/batches.hpp"
#include "pws/simulation/daily_totals.hpp"
#include "pws/simulation/tally.hpp"

namespace pws {
namespace {

// One run that is too short for batches says nothing of its own error. These extra runs do, and
// count towards nothing else.
constexpr int kSpareRuns = 3;

class Worker {
 public:
  Worker(const Experiment& experiment, std::int64_t runs, const Findings& findings, Series* series)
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
  Series* const series_;
  Simulator simulator_;
  Batches batches_;
  Tally tally_;
};

}  // namespace

void simulate(const Experiment& experiment, std::int64_t runs, const Execution& execution,
              const Findings& findings) {
  const Catalogue& catalogue = *experiment.catalogue;
  const std::int64_t primaries =
      std::ssize(findings.series) / Series::rows(catalogue) / catalogue.days;
  const double heaviest = primaries > 0 ? std::ranges::max(findings.weights) : 0;
  std::list<Series> parts;
  std::mutex mutex;
  parallel_for(catalogue.items, execution, [&]() -> Task {
    const std::lock_guard lock(mutex);
    Series* const series =
        primaries > 0 ? &parts.emplace_back(catalogue, primaries, heaviest) : nullptr;
    const auto worker = std::make_shared<Worker>(experiment, runs, findings, series);
    return [worker](std::int64_t index) { worker->simulate(index); };
  });
  for (; parts.size() > 1; parts.pop_back()) parts.front().merge(parts.back());
  if (!parts.empty()) parts.front().write(findings.series);
}

}  // namespace pws
