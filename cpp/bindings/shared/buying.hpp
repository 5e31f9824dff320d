// Views a Python BuyingTerms.
#pragma once

#include "bindings/shared/bindings.hpp"
#include "pws/buying/terms.hpp"

namespace pws::bindings {

// The views last as long as `source`, which may be None.
inline BuyingTerms buying_terms(const Catalogue& catalogue, py::handle source) {
  BuyingTerms terms;
  if (source.is_none()) return terms;
  const auto wholes = [&](const char* name, std::int64_t size = -1) {
    return whole_numbers(source.attr(name), size);
  };
  const auto reals = [&](const char* name) {
    const py::object value = source.attr(name);
    if (!Array<double>::check_(value)) throw py::type_error("expected a dense float64 array");
    return view(py::reinterpret_borrow<Array<double>>(value));
  };
  terms.group = wholes("group", catalogue.items);
  terms.last_sale_day = wholes("last_sale_day", catalogue.items);
  terms.unit_cost = reals("unit_cost");
  terms.weight = reals("weight");
  terms.offsets = wholes("offsets");
  terms.members = wholes("members");
  terms.min_value = reals("min_value");
  terms.order_cost = reals("order_cost");
  terms.break_offsets = wholes("break_offsets", catalogue.items + 1);
  terms.break_units = wholes("break_units");
  terms.break_price = reals("break_price");
  terms.limit_price = reals("limit_price");
  terms.limit_room = reals("limit_room");
  terms.weeks = static_cast<int>(py::array(source.attr("limit_price")).shape(1));
  return terms;
}

}  // namespace pws::bindings
