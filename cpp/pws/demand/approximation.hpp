// A quick stand-in for a count of which only the first three cumulants are known.
#pragma once

#include <cstdint>

#include "pws/demand/term.hpp"

namespace pws {

struct Cumulants {
  double mean = 0, variance = 0, third = 0;

  static Cumulants of(Term term) {
    const double variance = term.mean * term.vmr;
    return {term.mean, variance, variance * (2 * term.vmr - 1)};
  }

  // Whether the count is wide, and its skewness is at most 1/2.
  bool is_smooth() const {
    return variance >= 9 && (third <= 0 || 4 * third * third <= variance * variance * variance);
  }

  // The sum of independent variables.
  Cumulants operator+(const Cumulants& other) const {
    return {mean + other.mean, variance + other.variance, third + other.third};
  }
};

// The chance, mean and mean square of (X - k)+.
struct Excess {
  double chance = 0, mean = 0, square = 0;
};

// A shifted negative binomial where the count is small or skewed, which is exact for one item's
// demand. Otherwise a quadratic in a normal variable (the normal power approximation).
//
// It remembers where it was last asked, so nearby questions are quick and threads must not share
// it.
class Approximation {
 public:
  Approximation() = default;
  explicit Approximation(const Cumulants& cumulants);
  explicit Approximation(Term term);

  // Between whole numbers, k stands for a mixture of the two.
  Excess over(double k) const;

 private:
  // Steps up and down a negative binomial's probabilities, starting from k = -1.
  struct Walk {
    void start(Term demand);
    void move_to(std::int64_t point);
    void up();
    void down();

    Term term;
    double zero = 0;              // P(X = 0)
    double base = 0, growth = 0;  // P(X = k + 1) is P(X = k) (base + growth k) / (k + 1).
    std::int64_t k = -1;
    double tail = 1, next = 0;  // P(X > k) and P(X = k + 1).
  };

  bool start_smooth();
  Excess discrete_over(double k) const;
  Excess smooth_over(double k) const;
  Excess certain_over(double k) const;

  Cumulants all_;
  mutable Walk walk_;            // On the negative binomial, before its shift.
  double scale_ = 0, bend_ = 0;  // X = mean + scale (Z + bend (Z^2 - 1)).
};

}  // namespace pws
