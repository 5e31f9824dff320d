#pragma once

#include <algorithm>
#include <cmath>

namespace pws {

// Negative binomial demand. A variance-to-mean ratio of one is Poisson.
struct Term {
  double mean = 0;
  double vmr = 1;
};

// Independent terms added up by their first two moments.
struct TermSum {
  void add(Term term) {
    mean += term.mean;
    variance += term.mean * term.vmr;
  }
  void operator+=(const TermSum& other) {
    mean += other.mean;
    variance += other.variance;
  }
  double vmr() const { return mean > 0 ? variance / mean : 1; }
  Term term() const { return {mean, std::max(vmr(), 1.0)}; }

  double mean = 0, variance = 0;
};

// A sum of terms passes either of the next two bounds with a chance of at most exp(-rarity).
//
// The lower tail is no heavier than a normal one.
inline double surely_above(double mean, double variance, double rarity) {
  return mean - std::sqrt(2 * rarity * variance);
}

// Bernstein's inequality: the upper tail is no heavier than a gamma's of scale `largest_vmr`.
inline double surely_below(double mean, double variance, double largest_vmr, double rarity) {
  return mean > 0 ? mean + std::sqrt(2 * rarity * variance) + rarity * largest_vmr : 0;
}

}  // namespace pws
