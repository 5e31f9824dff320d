#include "pws/operations/today.hpp"
#include "bindings/shared/bindings.hpp"

namespace pws::bindings {
namespace {

py::tuple decide_today(const BoundCatalogue& catalogue, int day, const std::string& allocation,
                       bool counts_all, py::handle stock, py::handle levels,
                       py::handle placed_today, py::handle catching_up, py::handle held,
                       py::handle terms, py::array lines, int threads, py::handle progress) {
  const py::ssize_t items = catalogue.items, regions = catalogue.regions;
  Today today{day,
              allocation_named(allocation),
              counts_all,
              stock_report(catalogue, stock),
              whole_numbers(levels, items),
              {},
              dense<bool>(catching_up, items),
              dense<bool>(held, items),
              buying_terms(terms)};
  if (!placed_today.is_none()) today.placed_today = whole_numbers(placed_today, items);
  if (lines.itemsize() != sizeof(OrderLine) || lines.size() != (terms.is_none() ? 0 : items)) {
    throw py::value_error("not a line for each item");
  }
  Results results, alerts, crossed;
  const auto by_item = [&](const char* name) { return results.add<std::int64_t>(name, {items}); };
  const Moves moves{
      results.add<std::int64_t>("transfers", {items, regions}),
      results.add<std::int64_t>("express", {items, regions}),
      results.add<std::int64_t>("returns", {items, regions}),
      by_item("purchases"),
      by_item("owed_later"),
      by_item("too_late"),
      by_item("unusable"),
      by_item("lowered"),
      {static_cast<OrderLine*>(lines.mutable_data()), static_cast<std::size_t>(lines.size())}};
  Lists lists;
  const auto& [found, shipments] = lists;
  run(catalogue, threads, progress,
      [&](const Execution& execution) { lists = decide(catalogue, today, execution, moves); });
  alerts.add_column<std::int32_t>("item", found, &Alert::item);
  alerts.add_column<std::int32_t>("kind", found, &Alert::kind);
  alerts.add_column<std::int32_t>("warehouse", found, &Alert::warehouse);
  alerts.add_column<std::int32_t>("day", found, &Alert::day);
  alerts.add_column<double>("units", found, &Alert::units);
  alerts.add_column<double>("cost", found, &Alert::cost);
  crossed.add_column<std::int64_t>("item", shipments, &ItemCrossShipment::item);
  crossed.add_column<std::int64_t>("from_region", shipments, &ItemCrossShipment::from);
  crossed.add_column<std::int64_t>("region", shipments, &ItemCrossShipment::to);
  crossed.add_column<std::int64_t>("quantity", shipments, &ItemCrossShipment::units);
  return py::make_tuple(results.arrays, alerts.arrays, crossed.arrays);
}

py::dict order_days_around(const BoundCatalogue& catalogue, int day) {
  std::vector<OrderDays> found(catalogue.items);
  for_each_item(catalogue, 1, py::none(),
                [&](const Item& item) { found[item.index] = pws::order_days_around(item, day); });
  Results results;
  results.add_column<std::int64_t>("before", found, &OrderDays::before);
  results.add_column<std::int64_t>("after", found, &OrderDays::after);
  results.add_column<bool>("today", found, &OrderDays::today);
  results.add_column<bool>("planned", found, &OrderDays::planned);
  return results.arrays;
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
