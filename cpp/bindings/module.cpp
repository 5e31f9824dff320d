#include "bindings/shared/bindings.hpp"

PYBIND11_MODULE(_core, module) {
  using namespace pws::bindings;
  module.doc() = "The compiled core of pws. Private: use the functions in pws.";
  module.def("has_openmp", &pws::has_openmp);
  module.def("default_threads", &pws::default_threads);
  bind_signals(module);
  bind_catalogue(module);
  bind_timeline(module.def_submodule("timeline"));
  bind_demand(module.def_submodule("demand"));
  bind_planning(module.def_submodule("planning"));
  bind_parts(module.def_submodule("parts"));
  bind_simulation(module.def_submodule("simulation"));
  bind_today(module.def_submodule("today"));
  bind_forecast(module.def_submodule("forecast"));
  bind_history(module.def_submodule("history"));
}
