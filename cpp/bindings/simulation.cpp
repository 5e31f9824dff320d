#include "bindings.hpp"

namespace pws::bindings {

void bind_simulation(py::module_) {}

}  // namespace pws::bindings
