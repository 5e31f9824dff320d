#include <pybind11/stl.h>

#include "bindings.hpp"
#include "pws/planning/correction.hpp"
#include "pws/planning/plan.hpp"

namespace pws::bindings {
namespace {

Method method_named(std::string_view name) {
  if (name == "myopic") return Method::kMyopic;
  if (name == "lookahead") return Method::kLookahead;
  if (name == "balanced") return Method::kBalanced;
  throw py::value_error("unknown method");
}

using Prices = std::optional<std::pair<Array<double>, Array<double>>>;

StockPrice stock_price(const BoundCatalogue& catalogue, const Prices& prices) {
  if (!prices) return {};
  const auto& [price, weight] = *prices;
  const auto primaries = py::len(catalogue.scenario.attr("network").attr("primaries"));
  if (price.ndim() != 2 || price.shape(0) != static_cast<py::ssize_t>(primaries) ||
      price.shape(1) != catalogue.days || weight.size() != catalogue.items) {
    throw py::value_error("prices must be (primaries, days) and weights (items,)");
  }
  return {{price.data(), Field::Type::kFloat64, {price.strides(0), sizeof(double)}},
          {weight.data(), Field::Type::kFloat64, {sizeof(double)}}};
}

py::tuple plan_catalogue(const BoundCatalogue& catalogue, const Array<std::int64_t>& offsets,
                         std::string_view method, std::optional<int> day, const Prices& prices,
                         int threads, const py::object& progress) {
  if (offsets.size() != catalogue.items + 1) throw py::value_error("offsets do not fit");
  const py::ssize_t rows = view(offsets).back();
  Array<std::int32_t> item(rows), order_day(rows), cycle_days(rows);
  Array<std::int64_t> level(rows);
  Array<double> cost(rows), demand(rows), stock(rows);
  const PlanOptions options{method_named(method), stock_price(catalogue, prices), day};
  const PlanColumns columns{writable(item),  writable(order_day), writable(cycle_days),
                            writable(level), writable(cost),      writable(demand),
                            writable(stock)};
  run(catalogue, threads, progress, [&, starts = view(offsets)](const Execution& execution) {
    plan(catalogue, options, starts, columns, execution);
  });
  return py::make_tuple(item, order_day, cycle_days, level, cost, demand, stock);
}

Array<double> bounds(const BoundCatalogue& catalogue, int threads) {
  Array<double> result(catalogue.items);
  run(catalogue, threads, py::none(), [&, out = writable(result)](const Execution& execution) {
    lower_bound(catalogue, out, execution);
  });
  return result;
}

Array<double> balanced_caps(const BoundCatalogue& catalogue, int threads) {
  Array<double> result(catalogue.items);
  run(catalogue, threads, py::none(), [&, out = writable(result)](const Execution& execution) {
    parallel_for(catalogue.items, execution, [&] {
      return [&, item = Item()](std::int64_t index) mutable {
        item.load(catalogue, index);
        out[index] = balanced_target_cap(item);
      };
    });
  });
  return result;
}

}  // namespace

void bind_planning(py::module_ module) {
  module.def("plan", &plan_catalogue);
  module.def("lower_bound", &bounds);
  module.def("balanced_caps", &balanced_caps);
  module.def("instruction_set", &instruction_set);
}

}  // namespace pws::bindings
