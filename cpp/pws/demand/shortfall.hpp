// How far a sum of demands is expected to pass a stock.
#pragma once

#include <span>
#include <vector>

#include "pws/demand/approximation.hpp"

namespace pws {

// Three cumulants do not describe a skewed sum of unlike ratios, so that one is tabulated, as far
// as it has been asked about. Threads must not share it.
class Shortfall {
 public:
  void load(std::span<const Term> terms);

  double mean() const { return all_.mean; }

  // E (X - stock - extra)+, where `extra` is equally likely to be any of 0 ... lot-1.
  double operator()(double stock, double lot) const;

 private:
  double losses_from(double level) const;
  void tabulate_to(std::int64_t level) const;

  Cumulants all_;
  double ample_ = 0;  // From this stock on, the shortfall is negligible.
  Approximation approximation_;
  std::vector<Term> terms_;  // In multiples of `unit_`. Empty if the approximation serves.
  double unit_ = 1;
  std::int64_t first_ = 0;
  mutable std::vector<double> table_;  // losses_from(first_ + i)
};

}  // namespace pws
