#include "bindings.hpp"

namespace pws::bindings {

void bind_planning(py::module_) {}

}  // namespace pws::bindings
