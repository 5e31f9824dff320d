#include <numeric>

#include "bindings/shared/bindings.hpp"
#include "pws/simulation/daily_totals.hpp"
#include "pws/simulation/simulator.hpp"

namespace pws::bindings {
namespace {

Array<std::uint64_t> name_keys(const py::sequence& names) {
  Array<std::uint64_t> keys(std::ssize(names));
  std::uint64_t* key = keys.mutable_data();
  for (const auto& name : names) {
    const py::bytes text = name.attr("encode")("utf-8", "surrogatepass");
    *key++ = name_key(std::string_view(text)).bits;
  }
  return keys;
}

// Views a Python Experiment, which has checked its arrays against each other.
struct BoundExperiment : Experiment {
  explicit BoundExperiment(py::handle source)
      : bound(source.attr("catalogue").cast<const BoundCatalogue&>()) {
    catalogue = &bound;
    plan.offsets = whole_numbers(source.attr("offsets"), bound.items + 1);
    plan.levels = whole_numbers(source.attr("levels"), plan.offsets.back());
    plan.expected_cost = dense<double>(source.attr("expected_cost"), plan.offsets.back());
    terms = buying_terms(source.attr("terms"));
    allocation = allocation_named(source.attr("allocation").cast<std::string>());
    counts_all = source.attr("counts_all").cast<bool>();
    seed = source.attr("seed").cast<std::uint64_t>();
    name_keys = dense<std::uint64_t>(source.attr("name_keys"), bound.items);
    if (const py::object given = source.attr("stock"); !given.is_none()) {
      stock = stock_report(bound, given);
    }
    if (const py::object given = source.attr("replay"); !given.is_none()) {
      orders = {by_region(given[py::int_(0)]), by_region(given[py::int_(1)])};
    }
  }

  static Field by_region(const py::array& units) {
    return {whole_numbers(units).data(),
            Field::Type::kInt64,
            {units.strides(0), units.strides(1), units.strides(2)}};
  }

  const BoundCatalogue& bound;
};

// Adds arrays for the items' tallies, and returns the function that fills them.
Record tally_columns(Results& results, const Catalogue& catalogue) {
  const py::ssize_t items = catalogue.items, regions = catalogue.regions;
  const auto figures = [](const Tally& t, const Batches::Errors& errors) {
    return std::to_array<std::pair<const char*, double>>(
        {{"days", t.days},
         {"stockout_days", t.stockout_days},
         {"imbalanced_days", t.imbalanced_days},
         {"holding_cost", t.costs.holding},
         {"backorder_cost", t.costs.backorder},
         {"lost", t.lost},
         {"lost_sale_cost", t.costs.lost_sales},
         {"express", t.express},
         {"express_cost", t.costs.express},
         {"cross_shipped", t.cross_shipped},
         {"cross_ship_cost", t.costs.cross_shipping},
         {"returned", t.returned},
         {"return_cost", t.costs.returns},
         {"no_orders", t.no_orders},
         {"order_cost", t.order_cost},
         {"discount", t.discount},
         {"holding_error", errors.holding},
         {"backorder_error", errors.backorder},
         {"cost_error", errors.total}});
  };
  std::vector<std::span<double>> columns;
  for (const auto& figure : figures({}, {})) columns.push_back(results.add(figure.first, {items}));
  const auto stock = results.add("unit_days", {items, 1 + regions});
  const auto due = results.add("due", {items, regions, 2});
  const auto on_time = results.add("on_time", {items, regions, 2});
  return [=](std::int64_t item, const Tally& t, const Batches::Errors& errors) {
    const auto values = figures(t, errors);
    for (std::size_t i = 0; i < columns.size(); ++i) columns[i][item] = values[i].second;
    std::ranges::copy(t.unit_days, &stock[item * (1 + regions)]);
    std::ranges::copy(t.due, &due[item * 2 * regions]);
    std::ranges::copy(t.on_time, &on_time[item * 2 * regions]);
  };
}

py::dict simulate_all(py::handle source, std::int64_t runs, const Array<double>& weights,
                      std::int64_t primaries, int threads, py::handle progress) {
  const BoundExperiment experiment(source);
  const Catalogue& catalogue = experiment.bound;
  Results results;
  const Record record = tally_columns(results, catalogue);
  const auto series =
      results.add("series", {primaries, DailyTotals::rows(catalogue), catalogue.days});
  run(experiment.bound, threads, progress, [&, each = view(weights)](const Execution& execution) {
    simulate(experiment, runs, record, series, each, execution);
  });
  return results.arrays;
}

py::dict advance(Replay& replay, py::handle source, int days, py::handle targets, int threads) {
  BoundExperiment experiment(source);
  const py::ssize_t items = experiment.bound.items, regions = experiment.bound.regions;
  experiment.stretch.emplace().days = days;
  if (!targets.is_none())
    experiment.stretch->targets = whole_numbers(targets, items * days * regions);
  Results results;
  const Record record = tally_columns(results, experiment.bound);
  const auto purchases = results.add<std::int64_t>("purchases", {items, days});
  const auto transfers = results.add<std::int64_t>("transfers", {items, days, regions});
  run(experiment.bound, threads, py::none(), [&](const Execution& execution) {
    replay.advance(experiment, purchases, transfers, record, execution);
  });
  return results.arrays;
}

py::dict trace(py::handle source, std::int64_t index, std::int64_t number) {
  const BoundExperiment experiment(source);
  GroupRun group(experiment);
  ItemRun* own = nullptr;
  run(experiment.bound, 1, py::none(), [&](const Execution&) {
    own = &group[group.load(index)];
    group.run(number);
  });
  const Path& path = own->path;
  const int first = own->first_day(), days = own->end_day() - first,
            regions = experiment.bound.regions;
  Results results;
  // The array's first axis is the day, and `row(c)` gives its c-th column from the first day on.
  const auto table = [&](const char* name, const std::vector<py::ssize_t>& shape, auto row,
                         bool any = true) {
    const auto cells = results.add<std::int64_t>(name, shape);
    const int columns = static_cast<int>(cells.size()) / days;
    for (int c = 0; any && c < columns; ++c) {
      const Path::Row values = row(c);
      for (int t = 0; t < days; ++t) cells[t * columns + c] = values[t];
    }
  };
  const auto kind = [](int column) { return kClasses[column % 2]; };
  const bool unmet = own->item.tracks_shelves();
  table("purchased", {days}, [&](int) { return path.purchased().subspan(first); });
  table("sent", {days, regions}, [&](int r) { return path.sent(r).subspan(first); });
  table("received", {days, 1 + regions}, [&](int w) { return path.received(w).subspan(first); });
  table("net_stock", {days, 1 + regions}, [&](int w) { return path.net(w).subspan(first); });
  table("due", {days, regions, 2}, [&](int c) { return path.due(c / 2, kind(c)).subspan(first); });
  table("demand", {days, regions, 2},
        [&](int c) { return own->demand(own->keys(number), c / 2, kind(c)); });
  for (const auto& [name, row] : {std::pair("express", &Path::express),
                                  {"cross_shipped", &Path::cross_shipped},
                                  {"given", &Path::given},
                                  {"returned", &Path::returned}}) {
    table(
        name, {days, regions}, [&, of = row](int r) { return (path.*of)(r).subspan(first); },
        unmet);
  }
  table(
      "lost", {days, regions, 2}, [&](int c) { return path.lost(c / 2, kind(c)).subspan(first); },
      unmet);
  const std::vector<Path::DayFlags> flags(path.days().begin() + first, path.days().end());
  results.add_column<bool>("stockout", flags, &Path::DayFlags::stockout);
  results.add_column<bool>("imbalanced", flags, &Path::DayFlags::imbalanced);
  const auto day = results.add<std::int64_t>("day", {days});
  std::iota(day.begin(), day.end(), first);
  return results.arrays;
}

// For the samplers' tests.
Integers draw(double mean, double vmr, int count, std::uint64_t seed) {
  Sampler sampler;
  sampler.load(0, std::vector(count, mean), std::vector(count, vmr));
  std::vector<std::int64_t> scratch;
  return Integers(count, sampler.draw(RunKeys(seed, {}, 0).demand, scratch).data());
}

}  // namespace

void bind_simulation(py::module_ module) {
  module.def("name_keys", &name_keys);
  module.def("simulate", &simulate_all);
  module.def("trace", &trace);
  module.def("draw", &draw);
  py::class_<Replay>(module, "ReplayState").def(py::init()).def("advance", &advance);
}

}  // namespace pws::bindings
