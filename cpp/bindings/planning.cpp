#include <pybind11/stl.h>

#include "bindings/shared/bindings.hpp"
#include "pws/correction/correction.hpp"
#include "pws/exact/lost_sales.hpp"
#include "pws/exact/optimum.hpp"
#include "pws/planning/bound/lower_bound.hpp"
#include "pws/planning/limits/stock_limit.hpp"

namespace pws::bindings {
namespace {

// A float for each item, or zeros for None.
Field by_item(const Catalogue& catalogue, py::handle values) {
  if (values.is_none()) return 0;
  return {dense<double>(values, catalogue.items).data(), Field::Type::kFloat64, {sizeof(double)}};
}

PlanColumns plan_columns(Results& results, py::ssize_t rows) {
  const auto small = [&](const char* name) { return results.add<std::int32_t>(name, {rows}); };
  return {small("item"),
          small("order_day"),
          small("cycle_days"),
          results.add<std::int64_t>("order_up_to", {rows}),
          results.add("expected_cost", {rows}),
          results.add("expected_demand", {rows}),
          results.add("expected_stock", {rows})};
}

py::dict plan_catalogue(const BoundCatalogue& catalogue, py::handle offsets,
                        std::string_view method, std::optional<int> day, py::handle safety_offset,
                        py::handle levels, int threads, py::handle progress) {
  const auto starts = whole_numbers(offsets, catalogue.items + 1);
  PlanOptions options{method_named(method), by_item(catalogue, safety_offset), day};
  if (!levels.is_none()) options.levels = whole_numbers(levels, starts.back());
  Results results;
  const PlanColumns columns = plan_columns(results, starts.back());
  run(catalogue, threads, progress,
      [&](const Execution& execution) { plan(catalogue, options, starts, columns, execution); });
  return results.arrays;
}

py::tuple plan_within(const BoundCatalogue& catalogue, py::handle offsets, std::string_view method,
                      py::handle safety_offset, const Array<double>& limits, py::handle weights,
                      int threads, py::handle progress) {
  const auto starts = whole_numbers(offsets, catalogue.items + 1);
  const PlanOptions options{method_named(method), by_item(catalogue, safety_offset), {}};
  Results results;
  const StockGroup all{&catalogue, options, by_item(catalogue, weights),
                       {},         starts,  plan_columns(results, starts.back())};
  const auto most =
      dense<double>(limits, py::len(catalogue.scenario.attr("network").attr("primaries")));
  std::vector<PricedLimit> found;
  run(catalogue, threads, progress,
      [&](const Execution& execution) { found = hold_to_limits(all, most, execution); });
  py::list primaries;
  for (const auto& [stock, price, peak, worth] : found) {
    primaries.append(py::make_tuple(stock, price, peak, worth));
  }
  return py::make_tuple(results.arrays, primaries);
}

Array<double> settings(const BoundCatalogue& catalogue, std::string_view method, bool keeps_cap,
                       int threads, py::handle progress) {
  Array<double> rows(std::vector<py::ssize_t>{5, catalogue.items});
  const auto row = [&](int i) {
    return writable(rows).subspan(i * catalogue.items, catalogue.items);
  };
  const SettingColumns columns{row(0), row(1), row(2), row(3), row(4)};
  run(catalogue, threads, progress, [&, named = method_named(method)](const Execution& execution) {
    choose_settings(catalogue, named, keeps_cap, columns, execution);
  });
  return rows;
}

PlanRows plan_rows(const BoundCatalogue& catalogue, py::handle offsets, py::handle levels) {
  const auto starts = whole_numbers(offsets, catalogue.items + 1);
  return {starts, whole_numbers(levels, starts.back()), {}};
}

Array<double> fill_rates(const BoundCatalogue& catalogue, py::handle offsets, py::handle levels,
                         int threads) {
  const PlanRows plan = plan_rows(catalogue, offsets, levels);
  Array<double> rates(std::vector<py::ssize_t>{2, catalogue.items});
  run(catalogue, threads, py::none(), [&, out = writable(rates)](const Execution& execution) {
    std::ranges::fill(out, kNotGiven);
    expect_fill_rates(catalogue, plan, out.first(catalogue.items), out.last(catalogue.items),
                      execution);
  });
  return rates;
}

Array<double> bounds(const BoundCatalogue& catalogue, double runs, int threads) {
  Array<double> result(catalogue.items);
  run(catalogue, threads, py::none(), [&, out = writable(result)](const Execution& execution) {
    lower_bound(catalogue, runs, out, execution);
  });
  return result;
}

py::tuple by_region(const BoundCatalogue& catalogue, py::handle offsets, py::handle levels,
                    double days, int threads, py::handle progress) {
  const PlanRows plan = plan_rows(catalogue, offsets, levels);
  const std::vector<py::ssize_t> shape{catalogue.items, catalogue.regions};
  Array<double> due(shape), fill_rate(shape);
  run(catalogue, threads, progress,
      [&, units = writable(due), shares = writable(fill_rate)](const Execution& execution) {
        regional_service(catalogue, plan, days, units, shares, execution);
      });
  return py::make_tuple(due, fill_rate);
}

py::tuple solve_exactly(const BoundCatalogue& catalogue, const Integers& opening_levels,
                        int threads, py::handle progress) {
  if (opening_levels.size() != catalogue.items) throw py::value_error("opening_levels");
  Array<double> all_costs(catalogue.items);
  Integers all_states(catalogue.items);
  const auto levels = view(opening_levels);
  const auto costs = writable(all_costs);
  const auto states = writable(all_states);
  // Every item is sized before any is solved, so that a refusal comes at once.
  for (const bool solving : {false, true}) {
    for_each_item(catalogue, threads, solving ? progress : py::none(), [&](const Item& item) {
      check_demand(item);
      if (item.loses_sales()) {
        LostSalesProgram program(item, levels[item.index]);
        states[item.index] = static_cast<std::int64_t>(program.states);
        if (solving) costs[item.index] = program.solve();
        return;
      }
      const StateRanges ranges(item, levels[item.index]);
      states[item.index] = static_cast<std::int64_t>(ranges.states);
      if (solving) costs[item.index] = exact_optimum(item, ranges, levels[item.index]);
    });
  }
  return py::make_tuple(all_costs, all_states);
}

}  // namespace

void bind_planning(py::module_ module) {
  module.def("plan", &plan_catalogue);
  module.def("plan_within", &plan_within);
  module.def("choose_settings", &settings);
  module.def("fill_rates", &fill_rates);
  module.def("regional_service", &by_region);
  module.def("lower_bound", &bounds);
  module.def("solve_exactly", &solve_exactly);
  module.def("instruction_set", [] { return kInstructionSetNames[instruction_set()]; });
}

}  // namespace pws::bindings
