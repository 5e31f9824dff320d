#include "pws/operations/today.hpp"
#include "bindings/shared/buying.hpp"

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
                       py::handle stock, py::handle levels, py::handle placed_today,
                       py::handle catching_up, py::handle terms, py::handle withheld,
                       py::array lines, int threads, py::handle progress) {
  Today today{day,
              allocation_named(allocation),
              stock_report(catalogue, stock),
              whole_numbers(levels, catalogue.items),
              {},
              whole_numbers(catching_up, catalogue.items)};
  if (!placed_today.is_none()) today.placed_today = whole_numbers(placed_today, catalogue.items);
  Integers purchases(catalogue.items), owed_later(catalogue.items), too_late(catalogue.items);
  Integers transfers({catalogue.items, std::int64_t{catalogue.regions}});
  Integers express({catalogue.items, std::int64_t{catalogue.regions}}), lowered(catalogue.items);
  Moves moves{writable(transfers),  writable(express),  writable(purchases),
              writable(owed_later), writable(too_late), writable(lowered)};
  if (!terms.is_none()) {
    today.terms = buying_terms(catalogue, terms);
    today.withheld = whole_numbers(withheld, catalogue.items);
    if (lines.itemsize() != sizeof(OrderLine) || lines.size() != catalogue.items)
      throw py::value_error("not a line for each item");
    moves.lines = {static_cast<OrderLine*>(lines.mutable_data()), moves.purchases.size()};
  }
  std::vector<Alert> found;
  run(catalogue, threads, progress,
      [&](const Execution& execution) { found = decide(catalogue, today, execution, moves); });
  return py::make_tuple(
      transfers, express, purchases, owed_later, too_late, lowered,
      py::make_tuple(
          column<std::int32_t>(found, &Alert::item), column<std::int32_t>(found, &Alert::kind),
          column<std::int32_t>(found, &Alert::warehouse), column<std::int32_t>(found, &Alert::day),
          column<double>(found, &Alert::units), column<double>(found, &Alert::cost)));
}

py::tuple order_days_around(const BoundCatalogue& catalogue, int day) {
  Integers before(catalogue.items), after(catalogue.items);
  Array<bool> due(catalogue.items), planned(catalogue.items);
  for_each_item(catalogue, 1, py::none(),
                [&, last = writable(before), now = writable(due), next = writable(after),
                 covered = writable(planned)](const Item& item) {
                  const OrderDays found = pws::order_days_around(item, day);
                  last[item.index] = found.before;
                  now[item.index] = found.today;
                  next[item.index] = found.after;
                  covered[item.index] = day < item.order_days.back();
                });
  return py::make_tuple(before, due, after, planned);
}

// By item, `day` and then its own order days, as offsets and days.
py::tuple calendar_from(const BoundCatalogue& catalogue, int day) {
  std::vector<std::int64_t> offsets{0}, days;
  for_each_item(catalogue, 1, py::none(), [&](const Item& item) {
    days.push_back(day);
    days.insert(days.end(), std::ranges::upper_bound(item.order_days, day), item.order_days.end());
    offsets.push_back(std::ssize(days));
  });
  return py::make_tuple(Integers(std::ssize(offsets), offsets.data()),
                        Integers(std::ssize(days), days.data()));
}

}  // namespace

void bind_today(py::module_ module) {
  module.def("decide", &decide_today);
  module.def("calendar_from", &calendar_from);
  module.def("order_days_around", &order_days_around);
}

}  // namespace pws::bindings
