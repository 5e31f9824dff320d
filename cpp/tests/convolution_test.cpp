#include "pws/demand/convolution.hpp"

#include <cmath>

#include "check.hpp"

TEST(the_transform_equals_the_direct_sum) {
  pws::Convolution convolve;
  for (const std::size_t rows : {1, 2, 3, 64, 65, 1000}) {
    for (const std::size_t columns : {1, 2, 64, 129, 1049}) {
      std::vector<double> a(rows), b(columns), sums(rows + columns - 1);
      for (std::size_t i = 0; i < rows; ++i) a[i] = 2 + std::sin(3.0 * i * i);
      for (std::size_t j = 0; j < columns; ++j) b[j] = 2 + std::cos(7.0 * j);
      for (std::size_t i = 0; i < rows; ++i) {
        for (std::size_t j = 0; j < columns; ++j) sums[i + j] += a[i] * b[j];
      }
      const auto found = convolve(a, b);
      CHECK(found.size() == sums.size());
      for (std::size_t k = 0; k < sums.size(); ++k) CHECK_NEAR(found[k], sums[k], 1e-11);
    }
  }
}
