#pragma once

#include <algorithm>
#include <cmath>

#include "pws/targets/kernel.hpp"

namespace pws {

struct Crossing {
  std::int64_t level = 0;
  DaysShort days_short;  // At the level.
};

// The least y in 0 ... ample at which `days_short(y).at` is at most `allowed`. Newton's method on
// the logarithm nearly always ends within two tries; bisection bounds the rest.
template <class Function>
Crossing line_search(Function&& days_short, double allowed, std::int64_t guess,
                     std::int64_t ample) {
  std::int64_t low = 0, high = ample, y = std::clamp(guess, low, high);
  for (int tries = 1;; ++tries) {
    const DaysShort found = days_short(y);
    if (found.at > allowed) {
      low = y + 1;
    } else if (found.below <= allowed) {
      high = y - 1;
    } else {
      return {y, found};
    }
    if (low > high) return {y, found};  // Only at an end of the range, or in a tie within rounding.
    // log(u / v) is about 2 (u - v) / (u + v), which also keeps a wild step in check.
    const double fall = (found.below - found.at) / (found.below + found.at);
    const double next = std::ceil((found.at - allowed) / (found.at + allowed) / fall) + y;
    const bool usable = fall > 0 && next >= low - 1 && next <= high && (tries < 5 || tries % 2);
    y = usable ? std::max(static_cast<std::int64_t>(next), low) : low + (high - low) / 2;
  }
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

}  // namespace pws
