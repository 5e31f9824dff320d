#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

namespace pws {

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
