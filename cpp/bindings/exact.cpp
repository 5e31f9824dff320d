#include "bindings.hpp"

namespace pws::bindings {

void bind_exact(py::module_) {}

}  // namespace pws::bindings
