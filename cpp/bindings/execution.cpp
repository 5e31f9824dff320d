#include "bindings.hpp"

namespace pws::bindings {

Execution interruptible(int threads, py::handle progress, std::int64_t total) {
  return {threads, [progress, total](std::int64_t done) {
            const py::gil_scoped_acquire held;
            if (PyErr_CheckSignals() != 0) throw py::error_already_set();
            if (!progress.is_none()) progress(done, total);
          }};
}

void raise_for_item(const BoundCatalogue& catalogue, const ItemError& error) {
  const auto errors = py::module_::import("pws.model.errors");
  const py::object name = catalogue.scenario.attr("_describe")(error.item);
  const py::str message = py::str("{} {}").format(name, error.what());
  const py::object kind = errors.attr("InputError");
  py::set_error(kind, kind(errors.attr("Fault")(message, py::none(), error.item)));
  throw py::error_already_set();
}

}  // namespace pws::bindings
