#include "pws/demand/distribution.hpp"

#include <algorithm>
#include <cmath>

#include "pws/demand/walk.hpp"

namespace pws {
namespace {

using Terms = std::vector<portable::TermOf<double>>;

constexpr std::int64_t kMarkSpacing = 64;

// One term for each ratio that has any demand, and at least one term.
Terms by_ratio(std::span<const Term> terms) {
  std::vector<Term> sorted(terms.begin(), terms.end());
  std::sort(sorted.begin(), sorted.end(), [](const Term& a, const Term& b) {
    return a.vmr < b.vmr || (a.vmr == b.vmr && a.mean < b.mean);
  });
  Terms merged;
  for (const Term& term : sorted) {
    if (term.mean <= 0) continue;
    if (merged.empty() || merged.back().ratio.vmr != term.vmr) {
      merged.push_back({0, portable::Ratio(term.vmr)});
    }
    merged.back().mean += term.mean;
  }
  if (merged.empty()) merged.push_back({0, portable::Ratio(1.0)});
  return merged;
}

// `walk` stands at `at`, which is `first` or later. Everything before that counts as zero.
template <class Walk>
void fill(Walk& walk, std::int64_t at, std::int64_t first, std::span<double> probabilities) {
  const std::int64_t zeros = std::min<std::int64_t>(at - first, std::ssize(probabilities));
  std::fill_n(probabilities.begin(), zeros, 0);
  walk.write(probabilities.data() + zeros, std::ssize(probabilities) - zeros);
}

}  // namespace

void tabulate(std::span<const Term> terms, std::int64_t first, std::span<double> probabilities) {
  if (terms.size() == 1) return Distribution(terms[0]).tabulate(first, probabilities);
  const Terms merged = by_ratio(terms);
  if (merged.size() == 1) {
    return Distribution(Term{merged[0].mean, merged[0].ratio.vmr}).tabulate(first, probabilities);
  }
  portable::MixedWalk<double> walk;
  walk.skip(first - portable::start<double>(walk, merged, 1e-11));
  fill(walk, walk.position(), first, probabilities);
}

Distribution::Distribution(std::span<const Term> terms) {
  const Terms merged = by_ratio(terms);
  const portable::Moments<double> moments(merged);
  largest_vmr_ = merged.back().ratio.vmr;
  term_ = {moments.mean, merged.size() == 1 ? largest_vmr_ : moments.variance / moments.mean};
  if (merged.size() == 1) return;
  portable::MixedWalk<double> walk;
  first_ = portable::start<double>(walk, merged, 1e-12);
  const std::int64_t rows = static_cast<std::int64_t>(moments.highest(60)) - first_;
  table_.resize((rows / kMarkSpacing + 1) * kMarkSpacing);
  fill(walk, first_, first_, table_);
  mark_table();
}

// Each sum runs from its own small end, so that it keeps its relative accuracy.
void Distribution::mark_table() {
  const std::int64_t marks = std::ssize(table_) / kMarkSpacing;
  marks_.resize(marks + 1);
  for (std::int64_t m = 0; m < marks; ++m) {
    double mass = 0;
    for (std::int64_t i = 0; i < kMarkSpacing; ++i) mass += table_[m * kMarkSpacing + i];
    marks_[m + 1].cumulative = marks_[m].cumulative + mass;
  }
  for (std::int64_t m = marks - 1; m >= 0; --m) {
    const Sums above = sums(first_ + m * kMarkSpacing);
    marks_[m].tail = above.tail + table_[m * kMarkSpacing];
    marks_[m].loss = above.loss + marks_[m].tail;
  }
}

Distribution::Sums Distribution::sums(std::int64_t k) const {
  const auto point = static_cast<double>(k);
  if (k < first_) return {0, 1, term_.mean - point};
  if (table_.empty()) {
    const portable::Ratio ratio(term_.vmr);
    const double p = portable::probability(point, term_.mean, ratio);
    const auto found = portable::tails(point, term_.mean, ratio, p, 0);
    const double loss = portable::loss_from(point, term_.mean, ratio, p, found.tail);
    return {found.cumulative, found.tail, std::max(loss, 0.0)};
  }
  const std::int64_t row = k - first_, mark = row / kMarkSpacing;
  if (row >= std::ssize(table_)) return {1, 0, 0};
  const Sums& after = marks_[mark + 1];
  const std::int64_t last = (mark + 1) * kMarkSpacing - 1;
  Sums own{0, 0, after.tail * static_cast<double>(last - row)};
  for (std::int64_t i = mark * kMarkSpacing; i <= row; ++i) own.cumulative += table_[i];
  for (std::int64_t i = last; i > row; --i) {
    own.tail += table_[i];
    own.loss += own.tail;
  }
  return {std::min(marks_[mark].cumulative + own.cumulative, 1.0),
          std::min(after.tail + own.tail, 1.0), after.loss + own.loss};
}

double Distribution::probability(std::int64_t k) const {
  if (k < first_) return 0;
  if (!table_.empty()) return k - first_ < std::ssize(table_) ? table_[k - first_] : 0;
  return portable::probability(static_cast<double>(k), term_.mean, portable::Ratio(term_.vmr));
}

double Distribution::cumulative(std::int64_t k) const { return sums(k).cumulative; }
double Distribution::tail(std::int64_t k) const { return sums(k).tail; }
double Distribution::loss(std::int64_t k) const { return sums(k).loss; }

std::int64_t Distribution::quantile(double share) const {
  if (share <= 0) return 0;
  // An exact tie, such as P(X <= 0) = 1/2, must not be lost to rounding.
  constexpr double kTie = 1e-13;
  const double above = surely_above(mean(), variance(), -std::log(share));
  auto low = static_cast<std::int64_t>(std::max(above - 1, 0.0)) - 1;
  auto high = static_cast<std::int64_t>(
      std::ceil(surely_below(mean(), variance(), largest_vmr_, -std::log1p(-share))));
  while (high - low > 1) {
    const std::int64_t middle = low + (high - low) / 2;
    const Sums at = sums(middle);
    const bool reached =
        share < 0.5 ? at.cumulative >= share * (1 - kTie) : at.tail <= (1 - share) * (1 + kTie);
    (reached ? high : low) = middle;
  }
  return high;
}

void Distribution::tabulate(std::int64_t first, std::span<double> probabilities) const {
  if (!table_.empty()) {
    for (double& value : probabilities) value = probability(first++);
    return;
  }
  const portable::TermOf<double> term{term_.mean, portable::Ratio(term_.vmr)};
  const std::int64_t start = std::max<std::int64_t>(first, 0);
  portable::SingleWalk walk(term, start);
  fill(walk, start, first, probabilities);
}

}  // namespace pws
