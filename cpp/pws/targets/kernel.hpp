// The arithmetic of one cycle, behind an interface so that each instruction set has its own build.
//
// X_t is the demand that has had to leave the primary by day t, and U_t is the variable that the
// regions' merged marginal costs define (docs/model.md). F(y) is the sum over t of
//   w_t [h0 (y - E X_t) + the sum of G at the targets + (b + h0) E (X_t + U_t - y)+].
#pragma once

#include <memory>

#include "pws/runtime/instruction_set.hpp"
#include "pws/targets/demand_profile.hpp"
#include "pws/targets/regional_tables.hpp"

namespace pws {

// The kernel may read a profile this far past the last day that it is asked about.
inline constexpr int kKernelOverrun = 8;

// The days that an order covers, each with the chance w_t that it does.
struct CoveredDays {
  int order_day = 0, first_day = 0;
  std::span<const double> weights;
};

// A cycle's main figures. X and U are those of its last day.
struct CycleSummary {
  int cycle = 0;
  double days = 0;  // The sum of the weights.
  double demand_mean = 0, demand_variance = 0;
  double regional_mean = 0;     // E U
  double regional_targets = 0;  // The sum of the targets.
  std::int64_t ample = 0;       // A level that no day falls short of, within the tolerance.
  std::int64_t level = 0;       // The myopic level, once it is found.
  double density = 0;           // How many days short the last unit of that level saves.
  double unneeded = 0;          // The part of that unit that a level in fractions would leave out.
};

// The expected number of days on which X + U is above y, and above y - 1.
struct DaysShort {
  double at = 0, below = 0;
};

struct Outcome {
  double cost = 0;    // F(y)
  double stock = 0;   // Units on hand, averaged over the days.
  double excess = 0;  // E (X + U - y)+, summed over the days.
};

class Kernel {
 public:
  virtual ~Kernel() = default;

  // The item and the profile must stay in place, unchanged, for the calls that follow.
  virtual void attach(const Item& item, const DemandProfile& profile) = 0;

  // Each day's chance of a shortage will be right to within `tolerance`.
  virtual CycleSummary load(const CoveredDays& covered, double tolerance) = 0;

  // These are quickest when y is near that of the call before.
  virtual DaysShort days_short(std::int64_t y) = 0;
  virtual Outcome outcome(std::int64_t y) = 0;

  // The days short at each level from `first` on.
  virtual void days_short(std::int64_t first, std::span<double> at) = 0;

  // Fills `tables` for days first_day ... end_day-1; without `values`, only with the targets.
  virtual void tabulate(int first_day, int end_day, bool values, RegionalTables& tables) = 0;
};

namespace portable {
std::unique_ptr<Kernel> make_kernel();
}

namespace avx2 {
std::unique_ptr<Kernel> make_kernel();
}
namespace avx512 {
std::unique_ptr<Kernel> make_kernel();
}

inline std::unique_ptr<Kernel> make_kernel() { return PWS_CHOSEN(make_kernel)(); }

}  // namespace pws
