// The timeline for Python, which adds no lead or transit time to a day by itself.
#include "bindings/shared/bindings.hpp"

namespace pws::bindings {
namespace {

Integers arrival_days(const py::object& scenario, const Integers& items, const Integers& days) {
  if (items.size() != days.size()) throw py::value_error("not an order day for each item");
  const BoundCatalogue catalogue = from_scenario(scenario, py::float_(1.0));
  Integers arrivals(items.size());
  Timeline timeline;
  for (py::ssize_t i = 0; i < items.size(); ++i) {
    const std::int64_t item = items.data()[i];
    if (item < 0 || item >= catalogue.items) throw py::index_error();
    if (i == 0 || item != items.data()[i - 1]) timeline.load_lead_time(catalogue, item);
    arrivals.mutable_data()[i] = timeline.arrival_of(static_cast<int>(days.data()[i]));
  }
  return arrivals;
}

// The forecast that serves so many cycles of every item from a day on, even if a supplier is late.
int days_for_cycles(const py::object& scenario, int cycles, int from_day) {
  BoundCatalogue catalogue = from_scenario(scenario, py::float_(1.0));
  if (catalogue.days != 1) throw py::value_error("expected one day's demand, which stands for all");
  Item item;
  int needed = 0;
  for (std::int64_t index = 0; index < catalogue.items; ++index) {
    item.load(catalogue, index);
    // Order days are continued from a planned cycle, so there must be one.
    catalogue.days = item.days_needed;
    item.load(catalogue, index);
    int day = item.order_after(std::max(from_day, item.order_days[0]) - 1);
    for (int cycle = 0; cycle < cycles; ++cycle) day = item.order_after(day);
    needed = std::max(needed, item.latest_arrival(day) + item.longest_exposure);
  }
  return needed;
}

// By primary, day and region: the days after it on which no transfer leaves.
Integers idle_days_after(const py::object& scenario, int days) {
  const BoundCatalogue catalogue = from_scenario(scenario, py::float_(1.0));
  const auto primaries =
      static_cast<py::ssize_t>(py::len(scenario.attr("network").attr("primaries")));
  Integers result({primaries, py::ssize_t{days}, py::ssize_t{catalogue.regions}});
  RegionTimeline timeline;
  for (py::ssize_t primary = 0; primary < primaries; ++primary) {
    for (int r = 0; r < catalogue.regions; ++r) {
      timeline.load(catalogue, primary, r, 0);
      for (int day = 0; day < days; ++day) {
        result.mutable_at(primary, day, r) = timeline.idle_days_after(day);
      }
    }
  }
  return result;
}

// Whether each item's supplier takes orders on the day.
Array<bool> supplier_open(const BoundCatalogue& catalogue, int day) {
  Array<bool> open(catalogue.items);
  Timeline timeline;
  for (std::int64_t item = 0; item < catalogue.items; ++item) {
    if (catalogue.has_calendars) timeline.load_lead_time(catalogue, item);
    open.mutable_data()[item] = timeline.supplier_open(day);
  }
  return open;
}

// Defines a function of a network that gives `days(timeline)` by primary and region.
void def_by_region(py::module_& module, const char* name, int (*days)(const RegionTimeline&)) {
  module.def(name, [days](py::handle network) {
    Catalogue catalogue;
    attach_network(catalogue, network);
    Integers result({std::ssize(network.attr("primaries").cast<py::sequence>()),
                     py::ssize_t{catalogue.regions}});
    RegionTimeline timeline;
    for (py::ssize_t cell = 0; cell < result.size(); ++cell) {
      timeline.load(catalogue, cell / catalogue.regions, cell % catalogue.regions, 1 << 20);
      result.mutable_data()[cell] = days(timeline);
    }
    return result;
  });
}

}  // namespace

void bind_timeline(py::module_ module) {
  using Region = const RegionTimeline&;
  module.def("arrival_days", &arrival_days);
  module.def("days_for_cycles", &days_for_cycles);
  module.def("idle_days_after", &idle_days_after);
  module.def("supplier_open", &supplier_open);
  def_by_region(module, "exposure_days", [](Region r) { return r.exposure_days(); });
  def_by_region(module, "return_days", [](Region r) { return r.return_days(); });
  def_by_region(module, "reach_days", [](Region r) { return r.landing_day(r.seen_day(0)); });
  def_by_region(module, "long_promise_days", [](Region r) { return r.due_day(0, kLong); });
}

}  // namespace pws::bindings
