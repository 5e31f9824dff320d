// Turns plain numbers, lists and small arrays into the model's read-only arrays. NumPy's fixed cost
// for each call would otherwise be most of the time of planning one item. The rules are Python's,
// and whatever is unusual or breaks one is left to pws.model.checks, which words the errors.
#include <pybind11/stl.h>

#include <algorithm>
#include <cmath>

#include "bindings/shared/bindings.hpp"

namespace pws::bindings {
namespace {

constexpr py::ssize_t kMostListed = 256, kMostInArray = 4096;

// A value's numbers, if it is plain. One with -1 dimensions is not.
class Numbers {
 public:
  explicit Numbers(py::handle value) {
    PyObject* const object = value.ptr();
    if (PyList_CheckExact(object) || PyTuple_CheckExact(object)) {
      shape_[0] = PySequence_Fast_GET_SIZE(object);
      if (shape_[0] > kMostListed) return;
      for (py::ssize_t i = 0; i < shape_[0]; ++i) {
        if (!read(PySequence_Fast_GET_ITEM(object, i), listed_[i])) return;
      }
      values = {listed_, static_cast<std::size_t>(shape_[0])};
      dimensions = 1;
    } else if (Py_TYPE(object) == py::detail::npy_api::get().PyArray_Type_) {
      const auto array = py::reinterpret_borrow<py::array>(value);
      constexpr int kDense = int{py::array::c_style} | py::detail::npy_api::NPY_ARRAY_ALIGNED_;
      if ((array.flags() & kDense) != kDense || !array.dtype().is(py::dtype::of<double>())) return;
      if (array.ndim() > 3 || array.size() > kMostInArray) return;
      std::copy_n(array.shape(), array.ndim(), shape_);
      values = {static_cast<const double*>(array.data()), static_cast<std::size_t>(array.size())};
      dimensions = static_cast<int>(array.ndim());
    } else if (read(object, listed_[0])) {
      values = {listed_, 1};
      dimensions = 0;
    }
  }

  std::span<const py::ssize_t> shape() const { return std::span(shape_).first(dimensions); }

  int dimensions = -1;
  std::span<const double> values;

 private:
  static bool read(PyObject* object, double& number) {
    if (PyFloat_CheckExact(object)) {
      number = PyFloat_AS_DOUBLE(object);
      return true;
    }
    if (!PyLong_CheckExact(object)) return false;
    int overflow = 0;
    number = static_cast<double>(PyLong_AsLongLongAndOverflow(object, &overflow));
    return overflow == 0;
  }

  py::ssize_t shape_[3];
  double listed_[kMostListed];
};

struct PlainField {
  PlainField(py::str field, py::handle rule, const std::vector<int>& allowed)
      : name(std::move(field)),
        low(rule.attr("low").cast<double>()),
        high(rule.attr("high").cast<double>()),
        whole(rule.attr("whole").cast<bool>()),
        blank(rule.attr("blank").cast<bool>()) {
    for (const int count : allowed) dimensions |= 1 << count;
  }

  bool takes(const Numbers& numbers) const {
    if (numbers.values.empty() || !(dimensions >> numbers.dimensions & 1)) return false;
    return std::ranges::all_of(numbers.values, [&](double value) {
      if (std::isnan(value)) return blank;
      const bool is_whole = std::abs(value) < 0x1p53 && value == std::floor(value);
      return low <= value && value <= high && (is_whole || !whole);
    });
  }

  // A single number fills the whole shape.
  py::object copy(const Numbers& numbers, std::span<const py::ssize_t> shape) const {
    const auto filled = [&]<class Number>(Number) {
      Array<Number> array = new_array<Number>(shape);
      Number* const out = array.mutable_data();
      const py::ssize_t size = array.size(), step = numbers.values.size() > 1;
      for (py::ssize_t i = 0; i < size; ++i) out[i] = static_cast<Number>(numbers.values[i * step]);
      return py::reinterpret_borrow<py::object>(read_only(array));
    };
    return whole && !blank ? filled(std::int64_t{}) : filled(double{});
  }

  py::str name;
  double low, high;
  bool whole, blank;
  int dimensions = 0;  // A bit for each count that is allowed.
};

class PlainFields {
 public:
  using Specification = std::tuple<py::str, py::object, std::vector<int>>;

  PlainFields(const std::vector<Specification>& fields, bool in_place) : in_place_(in_place) {
    for (const auto& [name, rule, dimensions] : fields)
      fields_.emplace_back(name, rule, dimensions);
  }

  py::list take(const py::dict& given, const py::dict& into) const {
    py::list left;
    for (const PlainField& field : fields_) {
      const py::object value = given[field.name];
      if (value.is_none()) continue;
      const Numbers numbers(value);
      if (!field.takes(numbers)) {
        left.append(field.name);
      } else if (in_place_ && numbers.dimensions >= 2) {
        into[field.name] = read_only(new_array<double>(numbers.shape(), value));
      } else {
        into[field.name] = field.copy(numbers, numbers.shape());
      }
    }
    return left;
  }

  bool take_row(const py::dict& given, const py::dict& into) const {
    py::ssize_t shape[] = {1, 0};
    for (const PlainField& field : fields_) {
      const Numbers numbers(given[field.name]);
      const py::ssize_t size = std::ssize(numbers.values);
      if (shape[1] == 0) shape[1] = size;
      if (!field.takes(numbers) || numbers.dimensions > 1) return false;
      if ((size != shape[1] && size != 1) || size > kMostListed) return false;
      into[field.name] = field.copy(numbers, shape);
    }
    return true;
  }

 private:
  std::vector<PlainField> fields_;
  bool in_place_;
};

}  // namespace

void bind_plain_fields(py::module_ module) {
  py::class_<PlainFields>(module, "PlainFields")
      .def(py::init<const std::vector<PlainFields::Specification>&, bool>())
      .def("take", &PlainFields::take)
      .def("take_row", &PlainFields::take_row);
}

}  // namespace pws::bindings
