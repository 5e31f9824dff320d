// The loops over order lines that NumPy and Polars have no quick form of.
#include <algorithm>

#include "bindings/shared/bindings.hpp"
#include "pws/history/lines.hpp"

namespace pws::bindings {
namespace {

// Views a dense array without converting it, so that it can be changed in place.
template <class T>
std::span<T> in_place(py::handle value) {
  if (!Array<T>::check_(value)) throw py::type_error("an array has the wrong type");
  auto array = py::reinterpret_borrow<Array<T>>(value);
  return writable(array);
}

// Views the tuple (offsets, region, day, units, price, kind, order).
history::Lines lines_of(const py::tuple& columns) {
  const history::Lines lines{whole_numbers(columns[0]),          in_place<std::int16_t>(columns[1]),
                             in_place<std::int32_t>(columns[2]), in_place<double>(columns[3]),
                             in_place<double>(columns[4]),       in_place<std::int8_t>(columns[5]),
                             in_place<std::int32_t>(columns[6])};
  const std::size_t count = lines.day.size();
  const bool fits = !lines.offsets.empty() && lines.offsets[0] == 0 &&
                    std::ranges::is_sorted(lines.offsets) &&
                    lines.offsets.back() == std::ssize(lines.day) && lines.region.size() == count &&
                    lines.units.size() == count && lines.kind.size() == count &&
                    (lines.price.empty() || lines.price.size() == count) &&
                    (lines.order.empty() || lines.order.size() == count);
  if (!fits) throw py::value_error("the columns do not fit the offsets");
  return lines;
}

template <class Work>
auto without_gil(Work work) {
  const py::gil_scoped_release released;
  return work();
}

Integers copied(const std::vector<std::int64_t>& values) {
  return Integers(std::ssize(values), values.data());
}

Integers place_by_item(py::handle item, std::size_t items) {
  Integers offsets(static_cast<py::ssize_t>(items + 1));
  const auto places = in_place<std::int32_t>(item);
  const auto written = writable(offsets);
  without_gil([&] { history::place_by_item(places, written); });
  return offsets;
}

py::array move_to_places(const py::array& cells, const Array<std::int32_t>& places,
                         py::ssize_t count, int threads) {
  if (!(cells.flags() & py::array::c_style) || cells.size() != places.size())
    throw py::value_error("the column does not fit the places");
  py::array moved(cells.dtype(), py::array::ShapeContainer{count});
  const std::span written(static_cast<std::byte*>(moved.mutable_data()), moved.nbytes());
  const auto* read = static_cast<const std::byte*>(cells.data());
  const auto width = static_cast<std::size_t>(cells.itemsize());
  const Execution execution = interruptible(threads, py::none(), 0);
  without_gil([&] { history::move_to_places(read, width, view(places), written, execution); });
  return moved;
}

void sort_each_item(const py::tuple& columns, int threads) {
  const history::Lines lines = lines_of(columns);
  const Execution execution = interruptible(threads, py::none(), 0);
  without_gil([&] { history::sort_each_item(lines, execution); });
}

py::tuple match_cancellations(const py::tuple& columns, int window_days, int most_candidates) {
  const history::Lines lines = lines_of(columns);
  const auto pairs = without_gil(
      [&] { return history::match_cancellations(lines, window_days, most_candidates); });
  return py::make_tuple(copied(pairs.by), copied(pairs.of));
}

Array<double> median_prices(const py::tuple& columns, int before, int threads) {
  const history::Lines lines = lines_of(columns);
  const Execution execution = interruptible(threads, py::none(), 0);
  Array<double> medians(lines.items());
  const auto written = writable(medians);
  without_gil([&] { history::median_prices(lines, before, written, execution); });
  return medians;
}

}  // namespace

void bind_history(py::module_ module) {
  module.def("place_by_item", &place_by_item);
  module.def("move_to_places", &move_to_places);
  module.def("sort_each_item", &sort_each_item);
  module.def("match_cancellations", &match_cancellations);
  module.def("median_prices", &median_prices);
}

}  // namespace pws::bindings
