#include "pws/correction/system_control.hpp"

#include <cmath>
#include <numeric>

namespace pws {
namespace {

// The shares of days that pass each edge, as multiples of the share of interest.
constexpr std::array kEdgeShares{12.0, 4.0, 1.5, 0.5};
constexpr double kWidestShare = 0.8;

// Three cumulants describe a sum of negative binomials only if their ratios are alike.
bool ratios_alike(const Cumulants& sum) {
  return (sum.third / sum.variance + 1) / 2 < 1.5 * sum.variance / sum.mean;
}

Cumulants all_regions(const Item& item, int day, double mean) {
  Cumulants sum;
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    for (const DemandClass kind : kClasses) {
      sum = sum + Cumulants::of({mean * item.share(day, r, kind), item.vmr(day, r, kind)});
    }
  }
  return sum;
}

}  // namespace

void SystemControlVariate::load(const Item& item, double share) {
  item_ = &item;
  const int first = item.order_days[0], end = item.arrival_day(item.cycles());
  daily_.clear();
  Cumulants unit = all_regions(item, first, 1), total;
  for (int day = first; day < end; ++day) {
    if (item.catalogue->mix_varies()) unit = all_regions(item, day, 1);
    const double mean = item.mean(day);
    daily_.push_back({mean * unit.mean, mean * unit.variance, mean * unit.third});
    total = total + daily_.back();
  }
  cycles_.clear();
  if (total.mean <= 0 || !ratios_alike(total)) return;

  // The edges are found in the cycle that half of the demand comes before.
  int middle = 0;
  for (double passed = 0; middle + 1 < item.cycles(); ++middle) {
    passed += item.mean(item.arrival_day(middle), item.arrival_day(middle + 1));
    if (passed > item.mean(item.arrival_day(0), end) / 2) break;
  }
  load_days(middle);
  const auto deviation = [&] { return std::sqrt(whole_.variance) + 0.5; };
  std::array<double, kBands + 1> deviations;
  for (int j = 0; j <= kBands; ++j) {
    const double passing = std::min(share * kEdgeShares[j], kWidestShare / (1 + j));
    deviations[j] = (edge_passed_by(passing) - whole_.mean) / deviation();
  }

  cycles_.resize(item.cycles());
  for (int cycle = 0; cycle < item.cycles(); ++cycle) {
    load_days(cycle);
    CycleBands& bands = cycles_[cycle];
    double lower_excess = 0;
    for (int j = 0; j <= kBands; ++j) {
      double& edge = bands.edges[j] = std::round(whole_.mean + deviations[j] * deviation());
      if (j > 0) edge = std::max(edge, bands.edges[j - 1] + 1);
      const double above = excess(edge);
      if (j > 0) bands.expected[j - 1] = (lower_excess - above) / (edge - bands.edges[j - 1]);
      lower_excess = above;
    }
  }
}

void SystemControlVariate::load_days(int cycle) {
  const Item& item = *item_;
  days_.clear();
  whole_ = {};
  for (int day = item.order_days[cycle]; day < item.arrival_day(cycle + 1); ++day) {
    whole_ = whole_ + daily_[day - item.order_days[0]];
    if (day >= item.arrival_day(cycle)) days_.emplace_back(whole_);
  }
}

// E (a day's strain - `strain`)+, summed over the loaded days. What a pack adds is uniform.
double SystemControlVariate::excess(double strain) const {
  const auto pack = static_cast<double>(item_->case_pack);
  double sum = 0;
  for (auto day = days_.rbegin(); day != days_.rend(); ++day) {
    const Excess from = day->over(strain);
    if (from.mean < 1e-5) break;  // Earlier days have had less demand still.
    if (pack == 1) {
      sum += from.mean;
    } else {
      const Excess to = day->over(strain + pack);
      sum += (from.square + from.mean - to.square - to.mean) / (2 * pack);
    }
  }
  return sum;
}

double SystemControlVariate::edge_passed_by(double share) const {
  const double lump = whole_.third / (whole_.variance + 1e-12);
  double low = -static_cast<double>(item_->case_pack);
  double high = std::ceil(surely_below(whole_.mean, whole_.variance, lump / 2, 8));
  const double step = std::ceil(std::sqrt(whole_.variance) / 8 + 1e-9);
  while (high - low > step) {
    const double middle = std::floor((low + high) / 2);
    const double passing = (excess(middle) - excess(middle + step)) / step;
    (passing > share * static_cast<double>(days_.size()) ? low : high) = middle;
  }
  return high;
}

void SystemControlVariate::open(std::span<const std::int64_t> placed, std::int64_t position) {
  position_ = position;
  before_.assign(placed.size() + 1, 0);
  std::partial_sum(placed.begin(), placed.end(), before_.begin() + 1);
}

SystemControlVariate::Days SystemControlVariate::of(int cycle, std::int64_t level) const {
  if (cycles_.empty()) return {};
  const Item& item = *item_;
  const CycleBands& bands = cycles_[cycle];
  const auto before = [&](int day) { return before_[day - item.order_days[0]]; };
  const std::int64_t start = before(item.order_days[cycle]), pack = item.case_pack;
  const std::int64_t added = ((position_ - start - level) % pack + pack) % pack;
  Days days{};
  for (int day = item.arrival_day(cycle); day < item.arrival_day(cycle + 1); ++day) {
    const auto strain = static_cast<double>(before(day + 1) - start - added);
    for (int j = 0; j < kBands && strain > bands.edges[j]; ++j) {
      days[j] += std::min((strain - bands.edges[j]) / (bands.edges[j + 1] - bands.edges[j]), 1.0);
    }
  }
  for (int j = 0; j < kBands; ++j) days[j] -= bands.expected[j];
  return days;
}

}  // namespace pws
