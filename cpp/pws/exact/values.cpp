#include "pws/exact/values.hpp"

#include <algorithm>

#include "pws/runtime/parallel.hpp"

namespace pws {

CostToGo::CostToGo(const StateRanges& ranges)
    : ranges_(ranges),
      width_(ranges.highest - ranges.lowest + 1),
      purchases_(ranges.largest_purchase + 1) {
  for (const std::int64_t most : ranges.fullest) {
    strides_.push_back(block_rows_);
    block_rows_ *= most + 1;
  }
  values_.assign(block_rows_ * width_, 0);
}

std::int64_t CostToGo::regional_sum(std::size_t row) const {
  std::int64_t sum = 0;
  for (int r = 0; r < std::ssize(strides_); ++r) sum += position(row, r);
  return sum;
}

std::int64_t CostToGo::on_order(std::size_t block) const {
  std::int64_t sum = 0;
  for (; block > 0; block /= purchases_) sum += block % purchases_;
  return sum;
}

void CostToGo::charge(double holding_cost, double debt_cost,
                      std::span<const std::vector<double>> regional) {
  for (std::size_t row = 0; row < rows(); ++row) {
    double cost = 0;
    for (int r = 0; r < std::ssize(regional); ++r) cost += regional[r][position(row, r)];
    const auto sent = static_cast<double>(regional_sum(row));
    for (std::size_t i = 0; i < width_; ++i) {
      const auto stock = static_cast<double>(ranges_.lowest + static_cast<std::int64_t>(i));
      values_[row * width_ + i] +=
          cost + holding_cost * stock + debt_cost * std::max(sent - stock, 0.0);
    }
  }
}

void CostToGo::allocate() {
  for (std::size_t row = rows(); row-- > 0;) {
    const std::size_t first_with_stock = regional_sum(row) + 1 - ranges_.lowest;
    double* const here = values_.data() + row * width_;
    for (int r = 0; r < std::ssize(strides_); ++r) {
      if (static_cast<std::int64_t>(position(row, r)) == ranges_.fullest[r]) continue;
      const double* const fuller = here + strides_[r] * width_;
      for (std::size_t i = first_with_stock; i < width_; ++i)
        here[i] = std::min(here[i], fuller[i]);
    }
  }
}

void CostToGo::draw(int region, std::span<const double> chances) {
  next_.assign(values_.size(), 0);
  for (std::size_t row = 0; row < rows(); ++row) {
    if (row % 256 == 0) checkpoint();
    double* const mean = next_.data() + row * width_;
    const std::size_t held = position(row, region);
    for (std::size_t units = 0; units < chances.size(); ++units) {
      const double* const after =
          values_.data() + (row - std::min(units, held) * strides_[region]) * width_;
      const double chance = chances[units];
      const std::size_t floored = std::min(units, width_);
      for (std::size_t i = 0; i < floored; ++i) mean[i] += chance * after[0];
      for (std::size_t i = floored; i < width_; ++i) mean[i] += chance * after[i - units];
    }
  }
  values_.swap(next_);
}

void CostToGo::receive() {
  next_.resize(values_.size() * purchases_);
  double* before = next_.data();
  for (std::size_t units = 0; units < purchases_; ++units) {
    for (std::size_t row = 0; row < rows(); ++row) {
      for (std::size_t i = 0; i < width_; ++i) {
        *before++ = values_[row * width_ + std::min(i + units, width_ - 1)];
      }
    }
  }
  values_.swap(next_);
}

void CostToGo::buy() {
  const std::size_t block_size = block_rows_ * width_;
  next_.resize(values_.size() / purchases_);
  for (std::size_t block = 0; block < next_.size() / block_size; ++block) {
    double* const best = next_.data() + block * block_size;
    const double* option = values_.data() + block * purchases_ * block_size;
    std::copy_n(option, block_size, best);
    auto room = static_cast<std::int64_t>(width_) - on_order(block);
    for (std::size_t units = 1; units < purchases_; ++units) {
      option += block_size;
      --room;
      for (std::size_t start = 0; start < block_size; start += width_) {
        for (std::int64_t i = 0; i < room; ++i) {
          best[start + i] = std::min(best[start + i], option[start + i]);
        }
      }
    }
  }
  values_.swap(next_);
}

double CostToGo::opening(std::int64_t level, std::span<const double> chances) const {
  double mean = 0;
  const std::size_t blocks = rows() / block_rows_;
  for (std::size_t block = 0; block < blocks; ++block) {
    double chance = 1;
    for (std::size_t step = 1; step < blocks; step *= purchases_) {
      const std::size_t units = block / step % purchases_;
      chance *= units < chances.size() ? chances[units] : 0;
    }
    const std::int64_t highest = level - on_order(block) - ranges_.lowest;
    for (std::int64_t units = 0; units < std::ssize(chances); ++units) {
      const std::size_t i = std::max<std::int64_t>(highest - units, 0);
      mean += chance * chances[units] * values_[block * block_rows_ * width_ + i];
    }
  }
  return mean;
}

}  // namespace pws
