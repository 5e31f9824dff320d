#include "bindings.hpp"

namespace pws::bindings {

void bind_demand(py::module_) {}

}  // namespace pws::bindings
