// The timeline for Python, which adds no lead or transit time to a day by itself.
#include "bindings.hpp"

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

// The forecast that serves every item's first `cycles` cycles, even if a supplier is late.
int days_for_cycles(const py::object& scenario, int cycles, int most) {
  BoundCatalogue catalogue = from_scenario(scenario, py::float_(1.0));
  catalogue.days = most;
  Item item;
  int needed = 0;
  for (std::int64_t index = 0; index < catalogue.items; ++index) {
    item.load(catalogue, index);
    if (item.cycles() < cycles) return most;
    needed = std::max(needed, item.latest_arrival(item.order_days[cycles]) + item.longest_exposure);
  }
  return std::min(needed, most);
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
  def_by_region(module, "exposure_days", [](Region r) { return r.exposure_days(); });
  def_by_region(module, "reach_days", [](Region r) { return r.landing_day(r.seen_day(0)); });
  def_by_region(module, "long_promise_days", [](Region r) { return r.due_day(0, kLong); });
}

}  // namespace pws::bindings
