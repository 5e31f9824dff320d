// What the binding files share.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <string>

#include "pws/allocation/allocator.hpp"
#include "pws/buying/terms.hpp"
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

// Named arrays for Python, which the core fills in.
struct Results {
  // Adds an array of zeros, and returns its values for writing.
  template <class T = double>
  std::span<T> add(const char* name, const std::vector<py::ssize_t>& shape) {
    Array<T> array(shape);
    arrays[name] = array;
    std::ranges::fill(writable(array), T{});
    return writable(array);
  }

  // Adds one member of each of the `rows`.
  template <class T, class Row, class Member>
  void add_column(const char* name, const std::vector<Row>& rows, Member Row::* member) {
    std::ranges::transform(rows, add<T>(name, {std::ssize(rows)}).begin(),
                           [&](const Row& row) { return static_cast<T>(row.*member); });
  }

  py::dict arrays;
};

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
void bind_today(py::module_ module);
void bind_forecast(py::module_ module);
void bind_history(py::module_ module);
void bind_signals(py::module_ module);

// Views a dense array of this size without converting it, so the view lasts as long as `value`.
template <class T>
std::span<const T> dense(py::handle value, std::int64_t size = -1) {
  if (!Array<T>::check_(value)) throw py::type_error("expected a dense array of another type");
  const auto numbers = view(py::reinterpret_borrow<Array<T>>(value));
  if (size >= 0 && std::ssize(numbers) != size)
    throw py::value_error("an array has the wrong size");
  return numbers;
}

inline std::span<const std::int64_t> whole_numbers(py::handle value, std::int64_t size = -1) {
  return dense<std::int64_t>(value, size);
}

// Views a Python BuyingTerms, which may be None.
inline BuyingTerms buying_terms(py::handle source) {
  if (source.is_none()) return {};
  const auto wholes = [&](const char* name) { return whole_numbers(source.attr(name)); };
  const auto reals = [&](const char* name) { return dense<double>(source.attr(name)); };
  const int weeks = static_cast<int>(py::array(source.attr("limit_price")).shape(1));
  return {wholes("group"),       wholes("last_sale_day"), reals("unit_cost"),
          reals("weight"),       wholes("offsets"),       wholes("members"),
          reals("min_value"),    reals("order_cost"),     wholes("break_offsets"),
          wholes("break_units"), reals("break_price"),    weeks,
          reals("limit_price"),  reals("limit_room")};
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
