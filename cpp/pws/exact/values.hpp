// The least cost to come in each state. Each operation takes it one step back in the day.
#pragma once

#include "pws/exact/ranges.hpp"

namespace pws {

// The axes, slowest first: the purchases on order, oldest first; the regions' positions; and the
// system's net stock. Units owed are always sent first, so positions need not go below zero: a
// net stock below their sum is a debt.
class CostToGo {
 public:
  explicit CostToGo(const StateRanges& ranges);

  // Adds h0 w + the sum of G. `regional[r][z]` is G, and each unit of debt costs `debt_cost`.
  void charge(double holding_cost, double debt_cost, std::span<const std::vector<double>> regional);

  // The best positions that the primary's stock can reach without taking any back.
  void allocate();

  // The mean over a region's demand, whose probabilities are given.
  void draw(int region, std::span<const double> chances);

  // Before the oldest purchase arrived, it had an axis of its own.
  void receive();

  // The best size for the newest purchase.
  void buy();

  // The mean over the purchases on order and the last cycle's demand, which all have these
  // probabilities, with the regions empty and the position at `level` after the last purchase.
  double opening(std::int64_t level, std::span<const double> chances) const;

 private:
  std::size_t position(std::size_t row, int region) const {
    return row / strides_[region] % (ranges_.fullest[region] + 1);
  }
  std::int64_t regional_sum(std::size_t row) const;
  std::int64_t on_order(std::size_t block) const;
  std::size_t rows() const { return values_.size() / width_; }

  const StateRanges& ranges_;
  std::size_t width_, purchases_;     // The lengths of the net stock's axis and of a purchase's.
  std::size_t block_rows_ = 1;        // Rows that share their purchases.
  std::vector<std::size_t> strides_;  // In rows, by region.
  std::vector<double> values_, next_;
};

}  // namespace pws
