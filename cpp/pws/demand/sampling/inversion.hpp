// Inverts the distributions of several days side by side. It is built for each instruction set.
#pragma once

#include <span>

#include "pws/demand/sampling/random.hpp"

namespace pws {

// P(0) = zero, and P(k+1) = P(k) * (rise + decay * k) / (k + 1).
struct Recurrence {
  static constexpr int kDays = 8;
  static constexpr double kWide = 2;  // A `zero` of this marks a day left to another method.

  double zero[kDays], rise[kDays], decay[kDays];
};

struct Inversion {
  // Fills enough blocks for the days, and returns whether any day is wide.
  bool (*prepare)(std::span<const double> means, std::span<const double> vmrs, Recurrence* blocks);

  // Writes a value for every day of every block.
  void (*draw)(std::span<const Recurrence> blocks, Key key, int first_day, std::int64_t* units);
};

namespace portable {
extern const Inversion inversion;
}
namespace avx2 {
extern const Inversion inversion;
}
namespace avx512 {
extern const Inversion inversion;
}

}  // namespace pws
