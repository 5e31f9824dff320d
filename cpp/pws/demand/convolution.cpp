#include "pws/demand/convolution.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>

#include "pws/runtime/parallel.hpp"
#include "pws/runtime/simd/lanes.hpp"

namespace pws {
namespace {

// One stage's butterflies on a block. Going back, each undoes the forward one but for a factor
// of 2.
template <bool kForward>
void butterflies(double* __restrict low_real, double* __restrict low_imaginary,
                 double* __restrict high_real, double* __restrict high_imaginary,
                 const double* cosine, const double* sine, std::size_t half) {
  for (std::size_t j = 0; j < half; ++j) {
    const double a = low_real[j], b = low_imaginary[j], c = high_real[j], d = high_imaginary[j];
    if constexpr (kForward) {
      low_real[j] = a + c;
      low_imaginary[j] = b + d;
      high_real[j] = (a - c) * cosine[j] - (b - d) * sine[j];
      high_imaginary[j] = (a - c) * sine[j] + (b - d) * cosine[j];
    } else {
      const double e = c * cosine[j] + d * sine[j], f = d * cosine[j] - c * sine[j];
      low_real[j] = a + e;
      low_imaginary[j] = b + f;
      high_real[j] = a - e;
      high_imaginary[j] = b - f;
    }
  }
}

template <bool kForward, class Complexes>
void stage(Complexes& values, const Complexes& roots, std::size_t half) {
  if (values.real.size() > 1 << 14) checkpoint();
  for (std::size_t block = 0; block < values.real.size(); block += 2 * half) {
    double *const real = &values.real[block], *const imaginary = &values.imaginary[block];
    butterflies<kForward>(real, imaginary, real + half, imaginary + half, &roots.real[half],
                          &roots.imaginary[half], half);
  }
}

}  // namespace

double Convolution::work(std::size_t size) {
  const std::size_t padded = std::bit_ceil(size);
  return 5.0 * static_cast<double>(padded) * static_cast<double>(std::bit_width(padded));
}

// Crandall's right-angle form: with the upper half of a real sequence as its imaginary part, and
// term j turned by i^(j / size), a transform of half the length serves.
std::span<const double> Convolution::operator()(std::span<const double> a,
                                                std::span<const double> b) {
  if (a.empty() || b.empty()) return {};
  const std::size_t count = a.size() + b.size() - 1, size = std::bit_ceil((count + 1) / 2);
  extend_roots(4 * size);
  transform(a, size, first_);
  transform(b, size, second_);
  for (std::size_t j = 0; j < size; ++j) {
    const double real = first_.real[j], imaginary = first_.imaginary[j];
    first_.real[j] = real * second_.real[j] - imaginary * second_.imaginary[j];
    first_.imaginary[j] = real * second_.imaginary[j] + imaginary * second_.real[j];
  }
  transform_back(first_);
  return std::span(result_).first(count);
}

void Convolution::add_directly(std::span<const double> a, std::span<const double> b,
                               std::int64_t first, std::span<double> out) {
  using portable::kLanes, portable::Lanes;
  padded_.assign(b.size() + 2 * kLanes, 0);
  std::copy(b.begin(), b.end(), padded_.begin() + kLanes);
  for (std::int64_t done = 0; done < std::ssize(out); done += kLanes) {
    const std::int64_t k = first + done, end = std::min<std::int64_t>(k + kLanes, std::ssize(a));
    Lanes sums = 0.0;
    for (std::int64_t i = std::max<std::int64_t>(k + 1 - std::ssize(b), 0); i < end; ++i)
      sums += a[i] * Lanes::load(&padded_[kLanes + k - i]);
    for (int lane = 0; lane < std::min<std::int64_t>(kLanes, std::ssize(out) - done); ++lane)
      out[done + lane] += sums[lane];
  }
}

void Convolution::extend_roots(std::size_t size) {
  for (std::size_t at = roots_.real.size(); at < size; ++at) {
    const auto half = static_cast<double>(std::bit_floor(at | 1));
    const double angle = -std::numbers::pi * (static_cast<double>(at) - half) / half;
    roots_.real.push_back(std::cos(angle));
    roots_.imaginary.push_back(std::sin(angle));
  }
}

// Leaves the frequencies in bit-reversed order, which a product does not mind.
void Convolution::transform(std::span<const double> values, std::size_t size,
                            Complexes& out) const {
  out.real.resize(size);
  out.imaginary.resize(size);
  for (std::size_t j = 0; j < size; ++j) {
    const double low = j < values.size() ? values[j] : 0;
    const double high = j + size < values.size() ? values[j + size] : 0;
    const double cosine = roots_.real[2 * size + j], sine = -roots_.imaginary[2 * size + j];
    out.real[j] = low * cosine - high * sine;
    out.imaginary[j] = low * sine + high * cosine;
  }
  for (std::size_t half = size / 2; half > 0; half /= 2) stage<true>(out, roots_, half);
}

void Convolution::transform_back(Complexes& values) {
  const std::size_t size = values.real.size();
  for (std::size_t half = 1; half < size; half *= 2) stage<false>(values, roots_, half);
  result_.resize(2 * size);
  const double scale = 1 / static_cast<double>(size);
  for (std::size_t j = 0; j < size; ++j) {
    const double cosine = roots_.real[2 * size + j], sine = roots_.imaginary[2 * size + j];
    result_[j] = scale * (values.real[j] * cosine - values.imaginary[j] * sine);
    result_[j + size] = scale * (values.real[j] * sine + values.imaginary[j] * cosine);
  }
}

}  // namespace pws
