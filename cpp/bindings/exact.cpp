#include "bindings/shared/bindings.hpp"
#include "pws/exact/lost_sales.hpp"
#include "pws/exact/optimum.hpp"

namespace pws::bindings {
namespace {

py::tuple solve(const BoundCatalogue& catalogue, const Integers& opening_levels, int threads,
                py::handle progress) {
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

void bind_exact(py::module_ module) { module.def("solve", &solve); }

}  // namespace pws::bindings
