#include "pws/operations/today.hpp"
#include "bindings.hpp"

namespace pws::bindings {
namespace {

template <class T, class Member>
Array<T> column(const std::vector<Alert>& alerts, Member Alert::* member) {
  Array<T> values(std::ssize(alerts));
  std::ranges::transform(alerts, values.mutable_data(),
                         [&](const Alert& row) { return static_cast<T>(row.*member); });
  return values;
}

py::tuple decide_today(const BoundCatalogue& catalogue, int day, const std::string& allocation,
                       py::handle stock, py::handle levels, py::handle placed_today, int threads,
                       py::handle progress) {
  Today today{day,
              allocation_named(allocation),
              stock_report(catalogue, stock),
              whole_numbers(levels, catalogue.items),
              {}};
  if (!placed_today.is_none()) today.placed_today = whole_numbers(placed_today, catalogue.items);
  Integers purchases(catalogue.items);
  Integers transfers({catalogue.items, std::int64_t{catalogue.regions}});
  const auto bought = writable(purchases), sent = writable(transfers);
  std::vector<Alert> found;
  run(catalogue, threads, progress, [&](const Execution& execution) {
    found = decide(catalogue, today, execution, bought, sent);
  });
  return py::make_tuple(
      purchases, transfers,
      py::make_tuple(
          column<std::int32_t>(found, &Alert::item), column<std::int32_t>(found, &Alert::kind),
          column<std::int32_t>(found, &Alert::warehouse), column<std::int32_t>(found, &Alert::day),
          column<double>(found, &Alert::units), column<double>(found, &Alert::cost)));
}

}  // namespace

void bind_today(py::module_ module) { module.def("decide", &decide_today); }

}  // namespace pws::bindings
