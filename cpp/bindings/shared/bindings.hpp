// What the binding files share.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <string>

#include "pws/allocation/allocator.hpp"
#include "pws/operations/stock.hpp"
#include "pws/planning/planner.hpp"

namespace pws::bindings {

namespace py = pybind11;

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

using Integers = Array<std::int64_t>;

template <class T>
std::span<const T> view(const Array<T>& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

template <class T>
std::span<T> writable(Array<T>& array) {
  return {array.mutable_data(), static_cast<std::size_t>(array.size())};
}

// A dense array, new or on the memory of `base`. It is twice as quick as pybind11's constructor.
template <class T>
Array<T> new_array(std::span<const py::ssize_t> shape, py::handle base = {}) {
  auto& numpy = py::detail::npy_api::get();
  void* const data = base ? py::detail::array_proxy(base.ptr())->data : nullptr;
  PyObject* const array = numpy.PyArray_NewFromDescr_(
      numpy.PyArray_Type_, py::dtype::of<T>().release().ptr(), static_cast<int>(shape.size()),
      shape.data(), nullptr, data, 0, nullptr);
  auto result = py::reinterpret_steal<Array<T>>(array);
  if (!array || (base && numpy.PyArray_SetBaseObject_(array, base.inc_ref().ptr()) != 0))
    throw py::error_already_set();
  return result;
}

template <class T>
Array<T> new_array(py::ssize_t size) {
  return new_array<T>(std::span(&size, 1));
}

inline py::handle read_only(py::handle array) {
  py::detail::array_proxy(array.ptr())->flags &= ~py::detail::npy_api::NPY_ARRAY_WRITEABLE_;
  return array;
}

// A Catalogue that keeps alive the Scenario whose arrays it views. It is `_core.Catalogue`.
struct BoundCatalogue : Catalogue {
  py::object scenario, caps, calendars;
};

BoundCatalogue from_scenario(const py::object& scenario, py::handle target_cap);
void attach_network(Catalogue& catalogue, py::handle network);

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

// Calls `work(item)` for every item, without the GIL.
template <class Work>
void for_each_item(const BoundCatalogue& catalogue, int threads, py::handle progress, Work work) {
  run(catalogue, threads, progress, [&](const Execution& execution) {
    parallel_for(catalogue.items, execution, [&] {
      return [&, item = Item()](std::int64_t index) mutable {
        item.load(catalogue, index);
        work(item);
      };
    });
  });
}

// One for each topic.
void bind_catalogue(py::module_ module);
void bind_timeline(py::module_ module);
void bind_demand(py::module_ module);
void bind_planning(py::module_ module);
void bind_parts(py::module_ module);
void bind_simulation(py::module_ module);
void bind_correction(py::module_ module);
void bind_today(py::module_ module);
void bind_forecast(py::module_ module);
void bind_exact(py::module_ module);
void bind_history(py::module_ module);
void bind_tuning(py::module_ module);

// Views an int64 array of this size without converting it, so the view lasts as long as `value`.
inline std::span<const std::int64_t> whole_numbers(py::handle value, std::int64_t size = -1) {
  if (!Integers::check_(value)) throw py::type_error("expected a dense int64 array");
  const auto numbers = view(py::reinterpret_borrow<Integers>(value));
  if (size >= 0 && std::ssize(numbers) != size)
    throw py::value_error("an array has the wrong size");
  return numbers;
}

// Views a pws.Stock.
inline StockReport stock_report(const Catalogue& catalogue, py::handle stock) {
  const auto cells = [&](const char* name) {
    return whole_numbers(stock.attr(name), catalogue.items * (1 + catalogue.regions));
  };
  const auto rows = [&](const char* name) {
    const auto numbers = whole_numbers(stock.attr(name));
    return std::span(reinterpret_cast<const StockReport::Lot*>(numbers.data()), numbers.size() / 4);
  };
  return {cells("on_hand"), cells("inbound"), cells("owed"), rows("dated_inbound"),
          rows("dated_owed")};
}

inline Method method_named(std::string_view name) {
  if (name == "myopic") return Method::kMyopic;
  if (name == "lookahead") return Method::kLookahead;
  if (name == "balanced") return Method::kBalanced;
  throw py::value_error("unknown method");
}

inline Allocation allocation_named(const std::string& name) {
  return name == "holdback" ? Allocation::kHoldBack : Allocation::kMyopic;
}

}  // namespace pws::bindings
