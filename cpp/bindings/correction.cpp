#include "pws/correction/correction.hpp"
#include "bindings/shared/bindings.hpp"

namespace pws::bindings {
namespace {

Integers doubtful(const BoundCatalogue& catalogue, std::string_view method, int threads) {
  std::vector<std::int64_t> items;
  run(catalogue, threads, py::none(),
      [&, named = method_named(method)](const Execution& execution) {
        items = doubtful_items(catalogue, named, execution);
      });
  return Integers(std::ssize(items), items.data());
}

// `choices` has the rows of ServiceColumns, and then perhaps two for the projected fill rates.
Array<double> corrected(const BoundCatalogue& catalogue, const Integers& items,
                        const Array<double>& choices, std::string_view method, bool keeps_cap,
                        int threads, py::handle progress) {
  const std::size_t count = catalogue.items, rows = choices.size() / count;
  if (choices.size() % count != 0 || (rows != 5 && rows != 7)) throw py::value_error("choices");
  for (const std::int64_t index : view(items)) {
    if (index < 0 || index >= catalogue.items) throw py::index_error();
  }
  Array<double> result({rows, count}, choices.data());
  const auto row = [&](std::size_t i) { return writable(result).subspan(i * count, count); };
  const ServiceColumns columns{row(0), row(1), row(2), row(3), row(4)};
  const auto projected = writable(result).subspan(5 * count);
  run(catalogue, threads, progress,
      [&, listed = view(items), named = method_named(method)](const Execution& execution) {
        correct(catalogue, listed, named, keeps_cap, columns, projected, execution);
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

}  // namespace

void bind_correction(py::module_ module) {
  module.def("doubtful", &doubtful);
  module.def("correct", &corrected);
  module.def("regional_service", &by_region);
}

}  // namespace pws::bindings
