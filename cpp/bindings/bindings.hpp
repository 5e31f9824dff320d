// What the binding files share.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <cstdint>
#include <span>

#include "pws/model/catalogue.hpp"
#include "pws/model/error.hpp"
#include "pws/runtime/parallel.hpp"

namespace pws::bindings {

namespace py = pybind11;

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <class T>
std::span<const T> view(const Array<T>& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

template <class T>
std::span<T> writable(Array<T>& array) {
  return {array.mutable_data(), static_cast<std::size_t>(array.size())};
}

// A Catalogue that keeps alive the Scenario whose arrays it views. It is `_core.Catalogue`.
struct BoundCatalogue : Catalogue {
  py::object scenario, caps;
};

// An Execution that lets Ctrl-C in, and reports to `progress(done, total)` unless that is None.
Execution interruptible(int threads, py::handle progress, std::int64_t total);

// Raises pws.InputError for the item, by its name.
[[noreturn]] void raise_for_item(const BoundCatalogue& catalogue, const ItemError& error);

// Calls `work(execution)` without the GIL.
template <class Work>
void run(const BoundCatalogue& catalogue, int threads, py::handle progress, Work&& work) {
  const Execution execution = interruptible(threads, progress, catalogue.items);
  try {
    const py::gil_scoped_release released;
    work(execution);
  } catch (const ItemError& error) {
    raise_for_item(catalogue, error);
  }
}

// One for each topic.
void bind_catalogue(py::module_ module);
void bind_demand(py::module_ module);
void bind_planning(py::module_ module);
void bind_parts(py::module_ module);
void bind_simulation(py::module_ module);
void bind_today(py::module_ module);
void bind_exact(py::module_ module);

}  // namespace pws::bindings
