#pragma once

#include <pybind11/pybind11.h>

namespace pws::bindings {

void bind_signals(pybind11::module_ module);

}  // namespace pws::bindings
