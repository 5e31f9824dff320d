// The convolution of two sequences: long ones by the fast Fourier transform.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace pws {

class Convolution {
 public:
  // What a result of this size costs, in the multiplications of a direct sum.
  static double work(std::size_t size);

  // The sums of a[i] b[k - i], for every k. Each is off by about 1e-16 times the product of the
  // two Euclidean norms, so this does not suit tails. The result lasts until the next call.
  std::span<const double> operator()(std::span<const double> a, std::span<const double> b);

  // Adds the same sums to `out`, for k from `first` on, term by term.
  void add_directly(std::span<const double> a, std::span<const double> b, std::int64_t first,
                    std::span<double> out);

 private:
  struct Complexes {
    std::vector<double> real, imaginary;
  };

  void extend_roots(std::size_t size);
  void transform(std::span<const double> values, std::size_t size, Complexes& out) const;
  void transform_back(Complexes& values);

  Complexes roots_;  // At half + j: exp(-pi i j / half), for each power of two `half`.
  Complexes first_, second_;
  std::vector<double> result_, padded_;
};

}  // namespace pws
