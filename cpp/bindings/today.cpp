#include "pws/operations/today.hpp"

#include "bindings.hpp"
#include "stock.hpp"

namespace pws::bindings {
namespace {

template <class T, class Member>
Array<T> column(const std::vector<Exception>& exceptions, Member Exception::* member) {
  Array<T> values(std::ssize(exceptions));
  std::ranges::transform(exceptions, values.mutable_data(),
                         [&](const Exception& row) { return static_cast<T>(row.*member); });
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
  Array<std::int64_t> purchases(catalogue.items);
  Array<std::int64_t> transfers({catalogue.items, std::int64_t{catalogue.regions}});
  const auto bought = writable(purchases), sent = writable(transfers);
  std::vector<Exception> found;
  run(catalogue, threads, progress, [&](const Execution& execution) {
    found = decide(catalogue, today, execution, bought, sent);
  });
  return py::make_tuple(purchases, transfers,
                        py::make_tuple(column<std::int32_t>(found, &Exception::item),
                                       column<std::int32_t>(found, &Exception::kind),
                                       column<std::int32_t>(found, &Exception::warehouse),
                                       column<std::int32_t>(found, &Exception::day),
                                       column<double>(found, &Exception::units),
                                       column<double>(found, &Exception::cost)));
}

}  // namespace

void bind_today(py::module_ module) { module.def("decide", &decide_today); }

}  // namespace pws::bindings
