#include "pws/demand/shortfall.hpp"

#include <utility>

#include "pws/demand/distribution.hpp"

namespace pws {

// Lumpier demand is counted in multiples of several units, which keeps its table short.
constexpr double kMostVmrInTable = 24;
constexpr double kRarity = 14;

void Shortfall::load(std::span<const Term> terms) {
  all_ = {};
  double largest_vmr = 1;
  for (const Term& term : terms) {
    all_ = all_ + Cumulants::of(term);
    largest_vmr = std::max(largest_vmr, term.vmr);
  }
  ample_ = surely_below(all_.mean, all_.variance, largest_vmr, kRarity);
  terms_.clear();
  table_.clear();
  unit_ = 1;
  if (all_.mean < 1e-9 || all_.is_smooth() ||
      (terms.size() == 1 && largest_vmr <= kMostVmrInTable)) {
    approximation_ = Approximation(all_);
    return;
  }
  // A negative binomial's tail falls by a factor of e in about vmr - 1/2 units.
  unit_ = std::max(all_.variance / all_.mean / kMostVmrInTable, 1.0);
  TermSum sum;
  for (const auto& [mean, vmr] : terms) {
    terms_.push_back({mean / unit_, std::max((vmr - 0.5) / unit_ + 0.5, 1.0)});
    sum.add(terms_.back());
  }
  first_ = static_cast<std::int64_t>(std::max(surely_above(sum.mean, sum.variance, 30), 0.0));
}

double Shortfall::operator()(double stock, double lot) const {
  if (stock >= ample_) return 0;
  if (lot == 1 && terms_.empty()) return approximation_.over(stock).mean;
  const double width = std::max(lot / unit_, 1.0);
  const double lowest = (stock + (lot - 1) / 2) / unit_ - (width - 1) / 2;
  const double beyond = stock + lot >= ample_ && lot > 1 ? 0 : losses_from(lowest + width);
  return std::max(losses_from(lowest) - beyond, 0.0) * unit_ / width;
}

// The sum of E (X - k)+ over k = level, level + 1 ...
double Shortfall::losses_from(double level) const {
  if (terms_.empty()) {
    const Excess excess = approximation_.over(level);
    return (excess.square + excess.mean) / 2;
  }
  const double whole = std::floor(level);
  const auto row = static_cast<std::int64_t>(whole) - first_;
  if (row + 1 >= std::ssize(table_) || table_.empty()) tabulate_to(first_ + row + 1);
  if (row >= 0) return std::lerp(table_[row], table_[row + 1], level - whole);
  // Below the table, each loss is the mean less the level.
  const double top = all_.mean / unit_ - static_cast<double>(first_), rows = -row;
  return table_[0] + rows * (top + (rows + 1) / 2) - (level - whole) * (top + rows);
}

void Shortfall::tabulate_to(std::int64_t level) const {
  table_.resize(std::max<std::int64_t>(level - first_, 0) * 3 / 2 + 8);
  tabulate(terms_, first_, table_);
  TermSum sum;
  for (const Term& term : terms_) sum.add(term);
  double tail = 1, loss = sum.mean - static_cast<double>(first_);
  double losses = (sum.variance + loss * (loss + 1)) / 2;
  for (double& value : table_) {
    tail -= std::exchange(value, losses);
    losses -= loss;
    loss -= tail;
  }
}

}  // namespace pws
