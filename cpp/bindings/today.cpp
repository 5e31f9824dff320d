#include "bindings.hpp"

namespace pws::bindings {

void bind_today(py::module_) {}

}  // namespace pws::bindings
