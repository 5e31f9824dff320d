#include <pybind11/stl.h>

#include <algorithm>

#include "bindings/shared/bindings.hpp"
#include "pws/planning/balanced.hpp"
#include "pws/planning/bound/lower_bound.hpp"
#include "pws/planning/limits/stock_limit.hpp"
#include "pws/planning/service/fill_rate.hpp"

namespace pws::bindings {
namespace {

using Optional = std::optional<Array<double>>;

// One row of an array that has `rows` values for each item.
Field by_item(const Catalogue& catalogue, const Array<double>& values, int row = 0, int rows = 1) {
  if (values.size() != rows * catalogue.items) throw py::value_error("not a value for each item");
  return {values.data() + row * catalogue.items, Field::Type::kFloat64, {sizeof(double)}};
}

struct PlanArrays {
  static PlanArrays at(const Catalogue& catalogue, const Integers& offsets) {
    if (offsets.size() != catalogue.items + 1) throw py::value_error("offsets do not fit");
    return PlanArrays(view(offsets).back());
  }

  explicit PlanArrays(py::ssize_t n)
      : item(new_array<std::int32_t>(n)),
        order_day(new_array<std::int32_t>(n)),
        cycle_days(new_array<std::int32_t>(n)),
        level(new_array<std::int64_t>(n)),
        cost(new_array<double>(n)),
        demand(new_array<double>(n)),
        stock(new_array<double>(n)) {}

  PlanColumns columns() {
    return {writable(item), writable(order_day), writable(cycle_days), writable(level),
            writable(cost), writable(demand),    writable(stock)};
  }
  py::tuple tuple() const {
    return py::make_tuple(read_only(item), read_only(order_day), read_only(cycle_days),
                          read_only(level), read_only(cost), read_only(demand), read_only(stock));
  }

  Array<std::int32_t> item, order_day, cycle_days;
  Integers level;
  Array<double> cost, demand, stock;
};

py::tuple plan_catalogue(const BoundCatalogue& catalogue, const Integers& offsets,
                         std::string_view method, std::optional<int> day, const Optional& nudge,
                         int threads, const py::object& progress) {
  PlanArrays arrays = PlanArrays::at(catalogue, offsets);
  const PlanOptions options{method_named(method), nudge ? by_item(catalogue, *nudge) : 0, day};
  const PlanColumns columns = arrays.columns();
  run(catalogue, threads, progress, [&, starts = view(offsets)](const Execution& execution) {
    plan(catalogue, options, starts, columns, execution);
  });
  return arrays.tuple();
}

py::tuple plan_at(const BoundCatalogue& catalogue, const Integers& offsets, std::optional<int> day,
                  const Integers& levels, int threads) {
  PlanArrays arrays = PlanArrays::at(catalogue, offsets);
  if (levels.size() != arrays.level.size()) throw py::value_error("not a level for each row");
  PlanOptions options;
  options.day = day;
  options.levels = view(levels);
  const PlanColumns columns = arrays.columns();
  run(catalogue, threads, py::none(), [&, starts = view(offsets)](const Execution& execution) {
    plan(catalogue, options, starts, columns, execution);
  });
  return py::make_tuple(arrays.cost, arrays.stock);
}

py::tuple plan_limited(const BoundCatalogue& catalogue, const Integers& offsets,
                       std::string_view method, const Optional& nudge, Optional fill_rates,
                       const Array<double>& limits, const Array<double>& weights, int threads,
                       const py::object& progress) {
  const std::size_t primaries = py::len(catalogue.scenario.attr("network").attr("primaries"));
  if (view(limits).size() != primaries) throw py::value_error("not a limit for each primary");
  PlanArrays arrays = PlanArrays::at(catalogue, offsets);
  const PlanOptions options{method_named(method), nudge ? by_item(catalogue, *nudge) : 0, {}};
  const Field weight = by_item(catalogue, weights);
  StockGroup all{&catalogue, options, weight, {}, view(offsets), arrays.columns(), {}, {}};
  if (fill_rates) {
    by_item(catalogue, *fill_rates, 0, 2);
    all.fill_rate = writable(*fill_rates).first(catalogue.items);
    all.short_fill_rate = writable(*fill_rates).last(catalogue.items);
  }
  std::vector<PricedLimit> found;
  run(catalogue, threads, progress, [&, most = view(limits)](const Execution& execution) {
    found = hold_to_limits(all, most, execution);
  });
  const std::size_t weeks = found[0].stock.size();
  Array<double> stock({primaries, weeks}), price({primaries, weeks});
  Array<double> unlimited(limits.size()), worth(limits.size());
  for (std::size_t p = 0; p < primaries; ++p) {
    std::ranges::copy(found[p].stock, stock.mutable_data() + p * weeks);
    std::ranges::copy(found[p].price, price.mutable_data() + p * weeks);
    writable(unlimited)[p] = found[p].unlimited_peak;
    writable(worth)[p] = found[p].worth;
  }
  return py::make_tuple(arrays.tuple(), py::make_tuple(stock, price, unlimited, worth));
}

py::tuple implied_costs(const BoundCatalogue& catalogue, const Array<double>& targets,
                        std::string_view method, bool keeps_cap, int threads,
                        const py::object& progress) {
  const py::ssize_t items = catalogue.items;
  Array<double> costs(items), caps(items), nudge(items), expected({py::ssize_t{2}, items});
  const FillRates rates{by_item(catalogue, targets, 0, 2), by_item(catalogue, targets, 1, 2)};
  const ServiceColumns columns{writable(costs), writable(caps), writable(nudge),
                               writable(expected).first(items), writable(expected).last(items)};
  run(catalogue, threads, progress, [&, named = method_named(method)](const Execution& execution) {
    meet_fill_rates(catalogue, named, rates, keeps_cap, columns, execution);
  });
  return py::make_tuple(costs, caps, nudge, expected);
}

Array<double> bounds(const BoundCatalogue& catalogue, double runs, int threads) {
  Array<double> result(catalogue.items);
  run(catalogue, threads, py::none(), [&, out = writable(result)](const Execution& execution) {
    lower_bound(catalogue, runs, out, execution);
  });
  return result;
}

Array<double> balanced_caps(const BoundCatalogue& catalogue, int threads) {
  Array<double> result(catalogue.items);
  const auto caps = writable(result);
  for_each_item(catalogue, threads, py::none(),
                [&](const Item& item) { caps[item.index] = balanced_target_cap(item); });
  read_only(result);
  return result;
}

}  // namespace

void bind_planning(py::module_ module) {
  module.def("plan", &plan_catalogue);
  module.def("plan_at", &plan_at);
  module.def("plan_within", &plan_limited);
  module.def("meet_fill_rates", &implied_costs);
  module.def("lower_bound", &bounds);
  module.def("balanced_caps", &balanced_caps);
  module.def("instruction_set", [] { return kInstructionSetNames[instruction_set()]; });
}

}  // namespace pws::bindings
