#include <pybind11/stl.h>

#include "bindings/shared/bindings.hpp"
#include "pws/correction/correction.hpp"
#include "pws/exact/lost_sales.hpp"
#include "pws/exact/optimum.hpp"
#include "pws/planning/balanced.hpp"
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

// Views the first five rows of an array by item.
ServiceColumns service_columns(const Catalogue& catalogue, Array<double>& rows) {
  if (rows.ndim() != 2 || rows.shape(0) < 5 || rows.shape(1) != catalogue.items) {
    throw py::value_error("not five rows with a value for each item");
  }
  const auto row = [&](int i) {
    return writable(rows).subspan(i * catalogue.items, catalogue.items);
  };
  return {row(0), row(1), row(2), row(3), row(4)};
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
                      py::handle safety_offset, std::optional<Array<double>> fill_rates,
                      const Array<double>& limits, py::handle weights, int threads,
                      py::handle progress) {
  const auto starts = whole_numbers(offsets, catalogue.items + 1);
  const PlanOptions options{method_named(method), by_item(catalogue, safety_offset), {}};
  Results results;
  StockGroup all{&catalogue, options, by_item(catalogue, weights),
                 {},         starts,  plan_columns(results, starts.back()),
                 {},         {}};
  if (fill_rates) {
    if (fill_rates->size() != 2 * catalogue.items) throw py::value_error("fill_rates");
    all.fill_rate = writable(*fill_rates).first(catalogue.items);
    all.short_fill_rate = writable(*fill_rates).last(catalogue.items);
  }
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

void imply_costs(const BoundCatalogue& catalogue, Array<double> rows, std::string_view method,
                 bool keeps_cap, int threads, py::handle progress) {
  const ServiceColumns columns = service_columns(catalogue, rows);
  run(catalogue, threads, progress, [&, named = method_named(method)](const Execution& execution) {
    meet_fill_rates(catalogue, named, keeps_cap, columns, execution);
  });
}

void correct_items(const BoundCatalogue& catalogue, const Integers& items, Array<double> rows,
                   std::string_view method, bool keeps_cap, int threads, py::handle progress) {
  for (const std::int64_t index : view(items)) {
    if (index < 0 || index >= catalogue.items) throw py::index_error();
  }
  const ServiceColumns columns = service_columns(catalogue, rows);
  const auto projected = writable(rows).subspan(5 * catalogue.items);
  run(catalogue, threads, progress, [&, named = method_named(method)](const Execution& execution) {
    correct(catalogue, view(items), named, keeps_cap, columns, projected, execution);
  });
}

template <class Function>
auto map_items(const BoundCatalogue& catalogue, int threads, Function function) {
  Array<std::invoke_result_t<Function, const Item&>> result(catalogue.items);
  for_each_item(catalogue, threads, py::none(), [&, values = writable(result)](const Item& item) {
    values[item.index] = function(item);
  });
  return result;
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
  PlanRows plan;
  plan.offsets = whole_numbers(offsets, catalogue.items + 1);
  plan.levels = whole_numbers(levels, plan.offsets.back());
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
  module.def("meet_fill_rates", &imply_costs);
  module.def("correct", &correct_items);
  module.def("regional_service", &by_region);
  module.def("lower_bound", &bounds);
  module.def("solve_exactly", &solve_exactly);
  module.def("balanced_caps", [](const BoundCatalogue& catalogue, int threads) {
    return map_items(catalogue, threads, balanced_target_cap);
  });
  module.def("needs_correction",
             [](const BoundCatalogue& catalogue, std::string_view method, int threads) {
               const Method named = method_named(method);
               return map_items(catalogue, threads,
                                [&](const Item& item) { return needs_correction(item, named); });
             });
  module.def("instruction_set", [] { return kInstructionSetNames[instruction_set()]; });
}

}  // namespace pws::bindings
