#include <algorithm>
#include <limits>
#include <unordered_map>

#include "bindings.hpp"
#include "pws/model/item.hpp"

namespace pws::bindings {
namespace {

// `owner.name`, for a literal name. Python looks up an interned name much faster than a new string.
py::object attribute(py::handle owner, const char* name) {
  static std::unordered_map<const char*, PyObject*> interned;  // Guarded by the GIL.
  PyObject*& text = interned[name];
  if (!text && !(text = PyUnicode_InternFromString(name))) throw py::error_already_set();
  return owner.attr(py::handle(text));
}

// Views `owner.name`, or leaves `field` at its default if that is None. With `ends_in_regions`,
// the last axis is the region's whatever comes before it.
void attach(Field& field, py::handle owner, const char* name, bool ends_in_regions = false) {
  const py::object value = attribute(owner, name);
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

std::span<const std::int64_t> integers(const py::object& value) {
  if (!Array<std::int64_t>::check_(value)) throw py::type_error("order_days");
  return view(py::reinterpret_borrow<Array<std::int64_t>>(value));
}

BoundCatalogue from_scenario(const py::object& scenario, const Array<double>& target_cap) {
  BoundCatalogue c;
  c.scenario = scenario;
  c.caps = target_cap;
  const py::object network = attribute(scenario, "network");
  const py::object items = attribute(scenario, "items");
  const py::object demand = attribute(scenario, "demand");
  const py::array mean = attribute(demand, "mean");
  c.items = mean.shape(0);
  c.days = static_cast<int>(mean.shape(1));
  c.regions = static_cast<int>(py::len(attribute(network, "regions")));

  if (target_cap.size() != 1 && target_cap.size() != c.items) throw py::value_error("target_cap");
  const std::ptrdiff_t cap_stride = target_cap.size() > 1 ? sizeof(double) : 0;
  c.target_cap = {target_cap.data(), Field::Type::kFloat64, {cap_stride}};

  attach(c.transit_days, network, "transit_days");
  attach(c.holding_premium, network, "holding_premium");
  attach(c.short_window_days, network, "short_window_days");
  attach(c.grace_days, network, "grace_days");
  attach(c.serves, network, "serves");

  attach(c.holding_cost, items, "holding_cost");
  attach(c.backorder_cost, items, "backorder_cost");
  attach(c.lead_days, items, "lead_days");
  attach(c.cycle_days, items, "cycle_days");
  attach(c.primary, items, "primary");
  attach(c.first_order_day, items, "first_order_day");
  attach(c.case_pack, items, "case_pack");
  attach(c.min_order, items, "min_order");
  attach(c.transfer_pack, items, "transfer_pack");
  attach(c.lead_days_sd, items, "lead_days_sd");
  if (const py::object calendar = attribute(items, "order_days"); !calendar.is_none()) {
    c.calendar_offsets = integers(calendar.attr("offsets"));
    c.calendar_days = integers(calendar.attr("days"));
  }

  attach(c.mean, demand, "mean");
  attach(c.region_share, demand, "region_share", true);
  attach(c.short_share, demand, "short_share");
  attach(c.vmr, demand, "vmr");
  c.long_vmr = c.vmr;
  attach(c.long_vmr, demand, "long_vmr");
  return c;
}

py::tuple cycle_offsets(const BoundCatalogue& catalogue) {
  Array<std::int64_t> result(catalogue.items + 1);
  const auto offsets = writable(result);
  int fewest = std::numeric_limits<int>::max();
  run(catalogue, 1, py::none(), [&](const Execution& execution) {
    Item item;
    offsets[0] = 0;
    parallel_for(catalogue.items, execution, [&] {
      return [&](std::int64_t index) {
        item.load(catalogue, index);
        offsets[index + 1] = offsets[index] + item.cycles();
        fewest = std::min(fewest, item.cycles());
      };
    });
  });
  return py::make_tuple(result, fewest);
}

Item loaded(const BoundCatalogue& catalogue, std::int64_t index) {
  if (index < 0 || index >= catalogue.items) throw py::index_error();
  Item item;
  item.load(catalogue, index);
  return item;
}

}  // namespace

void bind_catalogue(py::module_ module) {
  py::class_<BoundCatalogue>(module, "Catalogue")
      .def(py::init(&from_scenario))
      .def("cycle_offsets", &cycle_offsets)
      .def("days_needed",
           [](const BoundCatalogue& self, std::int64_t i) { return loaded(self, i).days_needed; });
}

}  // namespace pws::bindings
