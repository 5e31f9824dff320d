#include "bindings/shared/bindings.hpp"
#include "pws/forecast/averages.hpp"

namespace pws::bindings {
namespace {

using forecast::kKinds, forecast::kPlain;

py::tuple blend_averages(const Array<double>& units, const Array<double>& exposure,
                         const Array<double>& wait, const Array<double>& line_size,
                         const Array<double>& bounds, const Array<double>& peers, int span,
                         double step_weeks, double lead_weeks, double trust) {
  if (units.ndim() != 2 || span < 1) throw py::value_error("units or span");
  const py::ssize_t steps = units.shape(0), items = units.shape(1), cells = (steps + 1) * items;
  if (exposure.size() != units.size() || wait.size() != cells || line_size.size() != cells ||
      peers.size() != (bounds.size() + 1) * kKinds) {
    throw py::value_error("shapes do not fit");
  }
  Array<double> level({steps + 1, items}), slope(items), losses({items, py::ssize_t{kKinds}});
  Array<float> plain({items, steps + 1, py::ssize_t{kPlain}});
  const forecast::History history{steps,          items,      view(units),
                                  view(exposure), view(wait), view(line_size)};
  const forecast::Levels levels{writable(level), writable(slope), writable(plain),
                                writable(losses)};
  {
    const py::gil_scoped_release released;
    forecast::blend_averages(history, {view(bounds), view(peers)},
                             {span, step_weeks, lead_weeks, trust}, levels);
  }
  return py::make_tuple(level, slope, plain, losses);
}

Array<double> running(const Array<double>& values, double keep) {
  if (values.ndim() != 2) throw py::value_error("values");
  const py::ssize_t width = values.shape(1);
  Array<double> sums({values.shape(0) + 1, width});
  const auto in = view(values);
  const auto out = writable(sums);
  {
    const py::gil_scoped_release released;
    forecast::running_sums(in, width, keep, out);
  }
  return sums;
}

}  // namespace

void bind_forecast(py::module_ module) {
  module.attr("KINDS") = kKinds;
  module.def("blend_averages", &blend_averages);
  module.def("running", &running);
}

}  // namespace pws::bindings
