// What the simulation's and today's bindings share.
#pragma once

#include <string>

#include "bindings.hpp"
#include "pws/allocation/allocator.hpp"
#include "pws/operations/stock.hpp"

namespace pws::bindings {

// Views an int64 array of this size without converting it, so the view lasts as long as `value`.
inline std::span<const std::int64_t> whole_numbers(py::handle value, std::int64_t size = -1) {
  if (!Array<std::int64_t>::check_(value)) throw py::type_error("expected a dense int64 array");
  const auto numbers = view(py::reinterpret_borrow<Array<std::int64_t>>(value));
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
    return std::span(reinterpret_cast<const StockReport::Row*>(numbers.data()), numbers.size() / 4);
  };
  return {cells("on_hand"), cells("inbound"), cells("owed"), rows("dated_inbound"),
          rows("dated_owed")};
}

inline Allocation allocation_named(const std::string& name) {
  return name == "holdback" ? Allocation::kHoldBack : Allocation::kMyopic;
}

}  // namespace pws::bindings
