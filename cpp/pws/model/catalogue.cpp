#include "pws/model/catalogue.hpp"

#include <algorithm>

namespace pws {
namespace {

template <class Number>
void convert(const char* cell, std::ptrdiff_t stride, std::span<double> out) {
  const auto* const numbers = reinterpret_cast<const Number*>(cell);
  if (stride == sizeof(Number)) {
    std::copy_n(numbers, out.size(), out.begin());
    return;
  }
  for (std::ptrdiff_t j = 0; j < std::ssize(out); ++j)
    out[j] = *reinterpret_cast<const Number*>(cell + j * stride);
}

}  // namespace

void Field::read(std::int64_t i, std::int64_t j, std::int64_t k, std::span<double> out) const {
  if (out.empty()) return;
  if (!varies(1)) return std::fill(out.begin(), out.end(), (*this)(i, j, k));
  const char* const cell = data_ + i * strides_[0] + j * strides_[1] + k * strides_[2];
  if (type_ == Type::kFloat32) return convert<float>(cell, strides_[1], out);
  if (type_ == Type::kFloat64) return convert<double>(cell, strides_[1], out);
  for (double& value : out) value = (*this)(i, j++, k);
}

}  // namespace pws
