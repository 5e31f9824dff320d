// The fitted numbers, for the script that fits them.
#include <pybind11/stl.h>

#include "bindings/shared/bindings.hpp"
#include "pws/model/fitted.hpp"

namespace pws::bindings {

void bind_tuning(py::module_ module) {
  module.def("values", [] { return tuning::fitted_numbers(); });
  module.def("set_value", [](const std::string& name, double value) {
    if (!tuning::fitted_numbers().contains(name)) throw py::key_error(name);
    tuning::fitted_numbers()[name] = value;
  });
}

}  // namespace pws::bindings
