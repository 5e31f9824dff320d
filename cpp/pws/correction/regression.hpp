// A mean from batches of days, less the noise that control variates can account for.
#pragma once

#include <array>
#include <vector>

namespace pws {

struct Estimate {
  double mean = 0, error = 0;
};

// Each control has an expectation of zero. Its scale sets how readily it is believed: the fit
// counts one more batch in which that control alone was 1, and made no difference.
inline constexpr int kControls = 4;
using Controls = std::array<double, kControls>;

struct Observation {
  double days = 0, value = 0;
  Controls controls{};
};

// The value a day with every control at zero. The error counts one more residual of `unseen`.
Estimate daily_mean(const std::vector<Observation>& rows, double unseen);

}  // namespace pws
