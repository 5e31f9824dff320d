// A quick stand-in for a count of which only the first three cumulants are known.
#pragma once

#include "pws/demand/term.hpp"

namespace pws {

struct Cumulants {
  double mean = 0, variance = 0, third = 0;

  static Cumulants of(Term term) {
    const double variance = term.mean * term.vmr;
    return {term.mean, variance, variance * (2 * term.vmr - 1)};
  }

  // Of independent variables.
  Cumulants operator+(const Cumulants& other) const {
    return {mean + other.mean, variance + other.variance, third + other.third};
  }
  Cumulants operator-(const Cumulants& other) const {
    return {mean - other.mean, variance + other.variance, third - other.third};
  }
};

// The cumulants of a mixture whose weights add up to one.
class Mixture {
 public:
  void add(double weight, const Cumulants& part) {
    if (weight_ == 0) origin_ = part.mean;
    const double d = part.mean - origin_;
    weight_ += weight;
    first_ += weight * d;
    second_ += weight * (part.variance + d * d);
    third_ += weight * (part.third + d * (3 * part.variance + d * d));
  }

  Cumulants cumulants() const {
    return {origin_ + first_, second_ - first_ * first_,
            third_ - first_ * (3 * second_ - 2 * first_ * first_)};
  }

 private:
  double weight_ = 0, origin_ = 0, first_ = 0, second_ = 0, third_ = 0;
};

// The chance, mean and mean square of (X - k)+.
struct Excess {
  double chance = 0, mean = 0, square = 0;
};

// A shifted negative binomial where the count is small or skewed, which is exact for one item's
// demand. Otherwise a quadratic in a normal variable (the normal power approximation).
class Approximation {
 public:
  explicit Approximation(const Cumulants& cumulants);
  explicit Approximation(Term term) : Approximation(Cumulants::of(term)) {}

  // Between whole numbers, k stands for a mixture of the two.
  Excess over(double k) const;

  // The k at which the chance of an excess is `chance`, interpolated between whole numbers.
  double level(double chance) const;

  bool is_discrete() const { return zero_ > 0; }

 private:
  Excess discrete_over(double k) const;
  Excess smooth_over(double k) const;
  Excess certain_over(double k) const;

  Cumulants all_;
  Term term_;                    // The negative binomial, before its shift.
  double zero_ = 0;              // Its P(X = 0).
  double scale_ = 0, bend_ = 0;  // X = mean + scale (Z + bend (Z^2 - 1)).
};

}  // namespace pws
