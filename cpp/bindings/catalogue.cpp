#include <pybind11/stl.h>

#include "bindings/shared/bindings.hpp"

namespace pws::bindings {
namespace {

// Views `owner.name`, or leaves `field` at its default if that is None. With `ends_in_regions`,
// the last axis is the region's whatever comes before it.
void attach(Field& field, py::handle owner, const char* name, bool ends_in_regions = false) {
  const py::object value = owner.attr(name);
  if (value.is_none()) return;
  const auto array = py::reinterpret_borrow<py::array>(value);
  if (!py::isinstance<py::array>(value) || array.ndim() > 3) throw py::type_error(name);
  Field::Strides strides{};
  for (py::ssize_t axis = 0; axis < array.ndim(); ++axis) {
    const bool regional = ends_in_regions && axis == array.ndim() - 1;
    strides[regional ? kRegionAxis : axis] = array.shape(axis) > 1 ? array.strides(axis) : 0;
  }
  const char kind = array.dtype().kind();
  const py::ssize_t size = array.itemsize();
  if (kind == 'i' && size == 8) {
    field = {array.data(), Field::Type::kInt64, strides};
  } else if (kind == 'f' && (size == 4 || size == 8)) {
    field = {array.data(), size == 4 ? Field::Type::kFloat32 : Field::Type::kFloat64, strides};
  } else if (kind == 'b') {
    field = {array.data(), Field::Type::kBool, strides};
  } else {
    throw py::type_error(name);
  }
}

void attach_calendars(Catalogue& c, py::handle calendars) {
  c.has_calendars = true;
  c.weekday = calendars.attr("weekday").cast<int>();
  attach(c.dispatch_days, calendars, "dispatch_days");
  attach(c.work_days, calendars, "work_days");
  attach(c.base_days, calendars, "base_days");
  attach(c.base_day, calendars, "base_day");
  attach(c.closer, calendars, "closer");
  c.closure_offsets = whole_numbers(calendars.attr("closure_offsets"));
  const auto days = whole_numbers(calendars.attr("closures"));
  c.closures = {reinterpret_cast<const Closure*>(days.data()), days.size() / 2};
}

// Each fitted number by its name.
std::map<std::string, double*> by_name(Parameters& all) {
  auto& [balanced, hold_back, lost_sales, level_error] = all;
#define PWS_NAMED(group, name) \
  {                            \
    #name, &group.name         \
  }
  return {PWS_NAMED(balanced, busy_shortfall),
          PWS_NAMED(balanced, idle_shortfall),
          PWS_NAMED(balanced, stranded),
          PWS_NAMED(balanced, half_stay_days),
          PWS_NAMED(balanced, direct_weight),
          PWS_NAMED(balanced, opening_surplus),
          PWS_NAMED(balanced, margin_units),
          PWS_NAMED(hold_back, cycle_end),
          PWS_NAMED(hold_back, later_weight),
          PWS_NAMED(hold_back, sure_deviations),
          PWS_NAMED(hold_back, extra_days),
          PWS_NAMED(hold_back, stays_counted),
          PWS_NAMED(hold_back, reserve_deviations),
          PWS_NAMED(lost_sales, lost_carry),
          PWS_NAMED(lost_sales, lost_carry_risk_power),
          PWS_NAMED(lost_sales, lost_in_regions),
          PWS_NAMED(level_error, error_of_spread),
          PWS_NAMED(level_error, error_of_stranded)};
#undef PWS_NAMED
}

}  // namespace

void attach_network(Catalogue& c, py::handle network) {
  c.regions = static_cast<int>(py::len(network.attr("regions")));
  attach(c.transit_days, network, "transit_days");
  attach(c.holding_premium, network, "holding_premium");
  attach(c.short_window_days, network, "short_window_days");
  attach(c.grace_days, network, "grace_days");
  attach(c.dispatch_lag_days, network, "dispatch_lag_days");
  attach(c.min_short_fill_rate, network, "min_short_fill_rate");
  attach(c.express_cost, network, "express_cost");
  attach(c.cross_ship_cost, network, "cross_ship_cost");
  attach(c.return_days, network, "return_days");
  attach(c.return_cost, network, "return_cost");
  attach(c.serves, network, "serves");
}

BoundCatalogue from_scenario(const py::object& scenario, py::handle target_cap) {
  BoundCatalogue c;
  c.scenario = scenario;
  const py::object items = scenario.attr("items");
  const py::object demand = scenario.attr("demand");
  const py::array mean = demand.attr("mean");
  c.items = mean.shape(0);
  c.days = static_cast<int>(mean.shape(1));

  const auto caps = target_cap.cast<Array<double>>();
  if (caps.size() != 1 && caps.size() != c.items) throw py::value_error("target_cap");
  c.target_cap = {caps.data(), Field::Type::kFloat64, {caps.size() > 1 ? caps.strides(0) : 0}};
  c.caps = caps;
  for (const auto& [name, value] : scenario.attr("_parameters").cast<py::dict>()) {
    *by_name(c.parameters).at(name.cast<std::string>()) = value.cast<double>();
  }
  attach_network(c, scenario.attr("network"));

  attach(c.holding_cost, items, "holding_cost");
  attach(c.backorder_cost, items, "backorder_cost");
  attach(c.lost_sale_cost, items, "lost_sale_cost");
  attach(c.fill_rate, items, "fill_rate");
  attach(c.short_fill_rate, items, "short_fill_rate");
  attach(c.min_level, items, "min_level");
  attach(c.max_level, items, "max_level");
  attach(c.lead_days, items, "lead_days");
  attach(c.cycle_days, items, "cycle_days");
  attach(c.primary, items, "primary");
  attach(c.first_order_day, items, "first_order_day");
  attach(c.case_pack, items, "case_pack");
  attach(c.min_order, items, "min_order");
  attach(c.transfer_pack, items, "transfer_pack");
  attach(c.lead_days_sd, items, "lead_days_sd");
  attach(c.leftover_days, items, "leftover_days");
  if (const py::object calendar = items.attr("order_days"); !calendar.is_none()) {
    c.calendar_offsets = whole_numbers(calendar.attr("offsets"));
    c.calendar_days = whole_numbers(calendar.attr("days"));
  }
  c.calendars = scenario.attr("_calendars")();
  if (!c.calendars.is_none()) attach_calendars(c, c.calendars);

  attach(c.mean, demand, "mean");
  attach(c.region_share, demand, "region_share", true);
  attach(c.short_share, demand, "short_share");
  attach(c.vmr, demand, "vmr");
  c.long_vmr = c.vmr;
  attach(c.long_vmr, demand, "long_vmr");
  return c;
}

static Integers cycle_offsets(const BoundCatalogue& catalogue) {
  Integers result(catalogue.items + 1);
  const auto offsets = writable(result);
  offsets[0] = 0;
  for_each_item(catalogue, 1, py::none(), [&](const Item& item) {
    offsets[item.index + 1] = offsets[item.index] + item.cycles();
  });
  return result;
}

static int days_needed(const BoundCatalogue& catalogue, std::int64_t index) {
  if (index < 0 || index >= catalogue.items) throw py::index_error();
  Item item;
  item.load(catalogue, index);
  return item.days_needed;
}

void bind_catalogue(py::module_ module) {
  py::class_<BoundCatalogue>(module, "Catalogue")
      .def(py::init(&from_scenario))
      .def("cycle_offsets", &cycle_offsets)
      .def("days_needed", &days_needed);
  Parameters shipped;
  module.attr("PARAMETERS") = py::cast(by_name(shipped), py::return_value_policy::copy);
  using py::literals::operator""_a;
  module.attr("LIMITS") = py::dict("mean"_a = kMostMean, "vmr"_a = kMostVmr,
                                   "least_backorder_ratio"_a = kLeastBackorderRatio,
                                   "backorder_ratio"_a = kMostBackorderRatio);
}

Execution interruptible(int threads, py::handle progress, std::int64_t total) {
  return {threads, [progress, total](std::int64_t done) {
            const py::gil_scoped_acquire held;
            if (PyErr_CheckSignals() != 0) throw py::error_already_set();
            if (!progress.is_none()) progress(done, total);
          }};
}

void raise_for_item(const BoundCatalogue& catalogue, const ItemError& error) {
  const py::object name = catalogue.scenario.attr("_describe")(error.item);
  const py::str message = py::str("{} {}").format(name, error.what());
  const py::object kind = py::module_::import("pws.model.errors").attr("InputError");
  const py::object issue = py::module_::import("pws.model.issues").attr("invalid_value");
  py::set_error(kind, kind(issue(message, py::none(), error.item)));
  throw py::error_already_set();
}

}  // namespace pws::bindings
