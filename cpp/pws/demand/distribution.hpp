// The distribution of a negative binomial, or of a sum of them with different ratios.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "pws/demand/term.hpp"

namespace pws {

// Right to 1e-10 relative for probabilities down to 1e-12.
//
// With one ratio, construction is free and a query takes about a microsecond. With several,
// construction tabulates all the probabilities above about 1e-25, and the rest count as zero.
class Distribution {
 public:
  explicit Distribution(Term term) : term_(term) {}
  explicit Distribution(std::span<const Term> terms);

  double mean() const { return term_.mean; }
  double variance() const { return term_.mean * term_.vmr; }

  double probability(std::int64_t k) const;  // P(X = k)
  double cumulative(std::int64_t k) const;   // P(X <= k)
  double tail(std::int64_t k) const;         // P(X > k)
  double loss(std::int64_t k) const;         // E max(X - k, 0)

  // The least k with P(X <= k) >= share, for share < 1.
  std::int64_t quantile(double share) const;

  // P(X = first + i) for each i, at a few nanoseconds each.
  void tabulate(std::int64_t first, std::span<double> probabilities) const;

 private:
  struct Sums {
    double cumulative = 0, tail = 0, loss = 0;
  };

  Sums sums(std::int64_t k) const;
  void mark_table();

  Term term_;  // With several ratios, just the mean and variance.
  double largest_vmr_ = term_.vmr;
  std::int64_t first_ = 0;
  std::vector<double> table_;
  std::vector<Sums> marks_;  // The sums just before every kMarkSpacing-th row of the table.
};

// The same table for a sum, without working out the rest of its distribution.
void tabulate(std::span<const Term> terms, std::int64_t first, std::span<double> probabilities);

}  // namespace pws
