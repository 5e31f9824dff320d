#include "pws/simulation/simulator.hpp"

#include <list>
#include <mutex>

#include "pws/simulation/daily_totals.hpp"

namespace pws {
namespace {

// One run that is too short for batches says nothing of its own error. These extra runs do, and
// count towards nothing else.
constexpr int kExtraRuns = 3;

// What one item's runs add up to.
struct ItemCounts {
  void add(const ItemRun& run, Tally& sums) {
    const Item& item = run.item;
    for (int b = 0; b < batches.count(); ++b) {
      batches.add(b, sums.add(item, run.path, batches.first_day(b), batches.end_day(b)));
    }
    for (int k = 0; k < item.cycles(); ++k) {
      sums.no_orders += run.path.purchased()[item.order_days[k]] == 0;
    }
    sums.order_cost += run.order_cost;
    sums.discount += run.discount;
  }

  Batches batches;
  Tally tally;
  DailyTotals::ItemSums daily;
};

// One thread's part of a simulation.
struct Worker {
  // Simulates the item, and all that are bought with it.
  void simulate(std::int64_t index, const Record& record, std::span<const double> weights) {
    group.load(index);
    const std::size_t size = group.size();
    if (counts.size() < size) counts.resize(size);
    bool extra_runs = false;
    for (std::size_t k = 0; k < size; ++k) {
      const Item& item = group[k].item;
      counts[k].batches.load(item, experiment.plan.of(experiment.plan.expected_cost, item), runs);
      counts[k].tally.clear(item);
      extra_runs |= runs == 1 && counts[k].batches.count() == 1 && !experiment.orders;
    }
    for (std::int64_t run = 0; run < runs + (extra_runs ? kExtraRuns : 0); ++run) {
      group.run(run);
      for (std::size_t k = 0; k < size; ++k) {
        if (run >= runs) unused.clear(group[k].item);
        counts[k].add(group[k], run < runs ? counts[k].tally : unused);
        if (series && run < runs) series->add_run(group[k].item, group[k].path, counts[k].daily);
      }
    }
    for (std::size_t k = 0; k < size; ++k) {
      const Item& item = group[k].item;
      if (series) series->end_item(item, weights[item.index], runs, counts[k].daily);
      const double scale = std::sqrt(static_cast<double>(runs)) / counts[k].tally.days;
      record(item.index, counts[k].tally, counts[k].batches.deviations(scale));
    }
  }

  const Experiment& experiment;
  std::int64_t runs;
  GroupRun group{experiment};
  std::optional<DailyTotals> series = {};
  std::vector<ItemCounts> counts = {};
  Tally unused = {};
};

}  // namespace

void simulate(const Experiment& experiment, std::int64_t runs, const Record& record,
              std::span<double> series, std::span<const double> weights,
              const Execution& execution) {
  const Catalogue& catalogue = *experiment.catalogue;
  const std::int64_t primaries = std::ssize(series) / DailyTotals::rows(catalogue) / catalogue.days;
  std::list<Worker> workers;
  std::mutex mutex;
  parallel_for(catalogue.items, execution, [&]() -> Task {
    const std::lock_guard lock(mutex);
    workers.push_back({experiment, runs});
    Worker* const worker = &workers.back();
    if (primaries > 0) worker->series.emplace(catalogue, primaries, std::ranges::max(weights));
    return [&, worker](std::int64_t index) {
      if (experiment.terms.leads(index)) worker->simulate(index, record, weights);
    };
  });
  if (primaries == 0) return;
  for (; workers.size() > 1; workers.pop_back())
    workers.front().series->merge(*workers.back().series);
  workers.front().series->write(series);
}

void Replay::advance(Experiment experiment, std::span<std::int64_t> purchases,
                     std::span<std::int64_t> transfers, const Record& record,
                     const Execution& execution) {
  const std::int64_t items = experiment.catalogue->items;
  const int days = experiment.stretch->days, regions = experiment.catalogue->regions;
  stocks_.resize(items);
  tallies_.resize(items);
  first_arrivals_.resize(items);
  experiment.stretch->start = day_;
  experiment.stretch->openings = stocks_;
  const auto close = [&](const Item& item, const Path& path) {
    const std::int64_t index = item.index;
    if (day_ == 0) {
      tallies_[index].clear(item);
      first_arrivals_[index] = item.arrival_day(0);
    }
    tallies_[index].add(item, path, first_arrivals_[index] - day_, days, days);
    record(index, tallies_[index], {});
    path.close(stocks_[index]);
    stocks_[index].rebase(days);
    for (int day = 0; day < days; ++day) {
      const std::int64_t cell = index * days + day;
      purchases[cell] = path.purchased()[day];
      for (int r = 0; r < regions; ++r) transfers[cell * regions + r] = path.sent(r)[day];
    }
  };
  parallel_for(items, execution, [&]() -> Task {
    return [&, group = std::make_shared<GroupRun>(experiment)](std::int64_t index) {
      if (!experiment.terms.leads(index)) return;
      group->load(index);
      group->run(0);
      for (std::size_t k = 0; k < group->size(); ++k) close((*group)[k].item, (*group)[k].path);
    };
  });
  day_ += days;
}

}  // namespace pws
