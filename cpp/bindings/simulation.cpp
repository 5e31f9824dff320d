#include "bindings/shared/buying.hpp"
#include "pws/simulation/daily_totals.hpp"
#include "pws/simulation/group.hpp"
#include "pws/simulation/replay.hpp"

namespace pws::bindings {
namespace {

using Shape = std::vector<py::ssize_t>;

// Makes `results[name]`, and returns its values for writing.
template <class T = double>
std::span<T> output(py::dict& results, const char* name, const Shape& shape) {
  Array<T> array(shape);
  results[name] = array;
  std::ranges::fill(writable(array), T{});
  return writable(array);
}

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
      : bound(source.attr("catalogue").cast<const BoundCatalogue&>()),
        costs(source.attr("expected_cost")),
        keys(source.attr("name_keys")) {
    catalogue = &bound;
    plan.offsets = whole_numbers(source.attr("offsets"), bound.items + 1);
    plan.levels = whole_numbers(source.attr("levels"), plan.offsets.back());
    plan.expected_cost = view(costs);
    terms = buying_terms(bound, source.attr("terms"));
    allocation = allocation_named(source.attr("allocation").cast<std::string>());
    seed = source.attr("seed").cast<std::uint64_t>();
    name_keys = view(keys);
    if (const py::object given = source.attr("stock"); !given.is_none()) {
      stock = stock_report(bound, given);
    }
    if (const py::object given = source.attr("replay"); !given.is_none()) {
      replay = Orders{{orders(given[py::int_(0)]), orders(given[py::int_(1)])}};
    }
  }

  static Field orders(const py::array& units) {
    return {whole_numbers(units).data(),
            Field::Type::kInt64,
            {units.strides(0), units.strides(1), units.strides(2)}};
  }

  const BoundCatalogue& bound;
  Array<double> costs;
  Array<std::uint64_t> keys;
};

py::dict simulate_all(py::handle source, std::int64_t runs, const Array<double>& weights,
                      std::int64_t primaries, int threads, py::handle progress) {
  const BoundExperiment experiment(source);
  const py::ssize_t items = experiment.bound.items, regions = experiment.bound.regions;
  py::dict results;
  const auto by_item = [&](const char* name) { return output(results, name, {items}); };
  const Findings findings{
      .holding = by_item("holding_per_day"),
      .backorder = by_item("backorder_per_day"),
      .holding_error = by_item("holding_error"),
      .backorder_error = by_item("backorder_error"),
      .cost_error = by_item("cost_error"),
      .stockout_share = by_item("stockout_share"),
      .imbalance_share = by_item("imbalance_share"),
      .no_order_share = by_item("no_order_share"),
      .lost = by_item("lost_per_day"),
      .lost_sale_cost = by_item("lost_sale_cost_per_day"),
      .express = by_item("express_per_day"),
      .express_cost = by_item("express_cost_per_day"),
      .order_cost = by_item("order_cost_per_day"),
      .discount = by_item("discount_per_day"),
      .stock = output(results, "stock", {items, 1 + regions}),
      .due = output(results, "due_per_day", {items, regions, 2}),
      .on_time = output(results, "on_time_per_day", {items, regions, 2}),
      .series = output(results, "series",
                       {primaries, DailyTotals::rows(experiment.bound), experiment.bound.days}),
      .weights = view(weights)};
  run(experiment.bound, threads, progress,
      [&](const Execution& execution) { simulate(experiment, runs, execution, findings); });
  return results;
}

py::dict trace(py::handle source, std::int64_t index, std::int64_t number) {
  const BoundExperiment experiment(source);
  GroupSimulator group(experiment);
  std::size_t place = 0;
  const Path* path = nullptr;
  run(experiment.bound, 1, py::none(), [&](const Execution&) {
    place = group.load(index);
    path = group.run(number)[place].path;
  });
  Simulator& simulator = group[place];
  const bool only_waits = simulator.item().only_waits();
  const int first = simulator.first_day(), days = simulator.end_day() - first;
  const int regions = experiment.bound.regions;
  py::dict results;
  // The array's first axis is the day; `row(c)` gives its c-th column from the first day on.
  const auto table = [&](const char* name, const Shape& shape, auto row) {
    const auto cells = output<std::int64_t>(results, name, shape);
    const int columns = static_cast<int>(cells.size()) / days;
    for (int c = 0; c < columns; ++c) {
      const Path::Row values = row(c);
      for (int t = 0; t < days; ++t) cells[t * columns + c] = values[t];
    }
  };
  const auto kind = [](int column) { return kClasses[column % 2]; };
  table("purchased", {days}, [&](int) { return path->purchased().subspan(first); });
  table("sent", {days, regions}, [&](int r) { return path->sent(r).subspan(first); });
  table("received", {days, 1 + regions}, [&](int w) { return path->received(w).subspan(first); });
  table("net_stock", {days, 1 + regions}, [&](int w) { return path->net(w).subspan(first); });
  table("due", {days, regions, 2}, [&](int c) { return path->due(c / 2, kind(c)).subspan(first); });
  table("demand", {days, regions, 2},
        [&](int c) { return simulator.demand(simulator.keys(number), c / 2, kind(c)); });
  const std::vector<std::int64_t> none(days);
  table("express", {days, regions},
        [&](int r) { return only_waits ? Path::Row(none) : path->express(r).subspan(first); });
  table("lost", {days, regions, 2}, [&](int c) {
    return only_waits ? Path::Row(none) : path->lost(c / 2, kind(c)).subspan(first);
  });
  const auto day = output<std::int64_t>(results, "day", {days});
  const auto stockout = output<bool>(results, "stockout", {days});
  const auto imbalanced = output<bool>(results, "imbalanced", {days});
  for (int t = 0; t < days; ++t) {
    day[t] = first + t;
    stockout[t] = path->days()[first + t].stockout;
    imbalanced[t] = path->days()[first + t].imbalanced;
  }
  return results;
}

py::dict advance(Replay& replay, py::handle source, int days, py::handle targets, int threads) {
  const BoundExperiment experiment(source);
  const py::ssize_t items = experiment.bound.items, regions = experiment.bound.regions;
  py::dict results;
  Stretch stretch{days,
                  {},
                  output<std::int64_t>(results, "purchases", {items, days}),
                  output<std::int64_t>(results, "transfers", {items, days, regions})};
  if (!targets.is_none()) stretch.targets = whole_numbers(targets, items * days * regions);
  run(experiment.bound, threads, py::none(),
      [&](const Execution& execution) { replay.advance(experiment, stretch, execution); });
  return results;
}

py::dict totals(const Replay& replay) {
  const auto& states = replay.states();
  const py::ssize_t items = std::ssize(states), regions = std::ssize(states.at(0).tally.due) / 2;
  py::dict results;
  const auto gather = [&](const char* name, const Shape& shape, auto values) {
    double* cell = output(results, name, shape).data();
    for (const Replay::State& state : states)
      cell = std::ranges::copy(values(state.tally), cell).out;
  };
  gather("days", {items}, [](const Tally& t) { return std::array{t.days}; });
  gather("holding_cost", {items}, [](const Tally& t) { return std::array{t.costs.holding}; });
  gather("backorder_cost", {items}, [](const Tally& t) { return std::array{t.costs.backorder}; });
  gather("lost_sale_cost", {items}, [](const Tally& t) { return std::array{t.costs.lost_sales}; });
  gather("express_cost", {items}, [](const Tally& t) { return std::array{t.costs.express}; });
  gather("lost", {items}, [](const Tally& t) { return std::array{t.lost}; });
  gather("express", {items}, [](const Tally& t) { return std::array{t.express}; });
  gather("stockout_days", {items}, [](const Tally& t) { return std::array{t.stockout_days}; });
  gather("unit_days", {items, 1 + regions}, [](const Tally& t) { return std::span(t.unit_days); });
  gather("due", {items, regions, 2}, [](const Tally& t) { return std::span(t.due); });
  gather("on_time", {items, regions, 2}, [](const Tally& t) { return std::span(t.on_time); });
  return results;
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
  py::class_<Replay>(module, "Replay")
      .def(py::init())
      .def("advance", &advance)
      .def("totals", &totals);
}

}  // namespace pws::bindings
