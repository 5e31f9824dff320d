// Searches along one axis.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <utility>

namespace pws {

// The least whole number at which a rising test holds. The search spreads out from `guess`.
template <class Whole, class Test>
Whole least_where(Whole guess, Test holds) {
  Whole low = guess - 1, high = guess;
  for (Whole step = 1; !holds(high); step *= 2) low = std::exchange(high, high + step);
  for (Whole step = 1; holds(low); step *= 2) high = std::exchange(low, low - step);
  while (high - low > 1) {
    const Whole middle = low + (high - low) / 2;
    (holds(middle) ? high : low) = middle;
  }
  return high;
}

// The least y in low ... high for which `holds(y)`, given that it holds at `high`.
template <class Predicate>
std::int64_t least_level(std::int64_t low, std::int64_t high, Predicate&& holds) {
  // The answer is mostly near the top, so the stride down from there doubles before it halves.
  for (std::int64_t stride = 1; low < high; stride *= 2) {
    stride = std::min(stride, (high - low + 1) / 2);
    if (holds(high - stride)) {
      high -= stride;
    } else {
      low = high - stride + 1;
    }
  }
  return high;
}

// Brackets the zero of a falling function that may have steps.
struct Bracket {
  void add(double x, double value) {
    (value > 0 ? low : high) = x;
    (value > 0 ? at_low : at_high) = value;
  }
  bool closed() const { return std::isfinite(high - low); }
  double inside() const {
    return low + (high - low) * std::clamp(at_low / (at_low - at_high), 0.1, 0.9);
  }

  double high = std::numeric_limits<double>::infinity(), low = -high, at_low = 0, at_high = 0;
};

}  // namespace pws
