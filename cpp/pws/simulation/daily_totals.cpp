#include "pws/simulation/daily_totals.hpp"

#include <algorithm>
#include <cmath>

namespace pws {

// Ten million fractions on this grid add up without rounding.
constexpr double kGrid = 0x1p29;

DailyTotals::DailyTotals(const Catalogue& catalogue, std::int64_t primaries, double heaviest)
    : days_(catalogue.days),
      rows_(rows(catalogue)),
      unit_(heaviest > 0 ? std::ldexp(1.0, std::ilogb(heaviest) - 8) : 1),
      wholes_(static_cast<std::size_t>(rows_) * days_ * primaries),
      fractions_(wholes_.size()) {}

void DailyTotals::add_run(const Item& item, const Path& path, ItemSums& sums) const {
  sums.resize(static_cast<std::size_t>(rows_) * days_);
  const auto add = [&](int row, Path::Row units, const RegionTimeline& timeline) {
    const int end = std::min(timeline.landing_day(item.arrival_day(item.cycles())), days_);
    for (int day = timeline.landing_day(item.arrival_day(0)); day < end; ++day) {
      sums[row * days_ + day] += static_cast<double>(std::max<std::int64_t>(units[day], 0));
    }
  };
  add(kPrimary, path.net(kPrimary), {});
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    add(1 + r, path.net(1 + r), item.regions[r]);
    add(rows_ - 2, path.sent(r), {});
  }
}

void DailyTotals::end_item(const Item& item, double weight, std::int64_t runs, ItemSums& sums) {
  const auto start = static_cast<std::size_t>(item.primary) * sums.size();
  const double scale = weight / unit_ / static_cast<double>(runs);
  const std::size_t counts = sums.size() - days_;
  for (std::size_t cell = 0; cell < counts; ++cell) {
    const double value = sums[cell] * scale, whole = std::floor(value);
    wholes_[start + cell] += whole;
    fractions_[start + cell] += std::floor((value - whole) * kGrid + 0.5);
  }
  for (int day = item.arrival_day(0); day < item.arrival_day(item.cycles()); ++day) {
    ++wholes_[start + counts + day];
  }
  sums.clear();
}

void DailyTotals::merge(const DailyTotals& other) {
  for (std::size_t cell = 0; cell < wholes_.size(); ++cell) {
    wholes_[cell] += other.wholes_[cell];
    fractions_[cell] += other.fractions_[cell];
  }
}

void DailyTotals::write(std::span<double> values) const {
  for (std::size_t cell = 0; cell < wholes_.size(); ++cell) {
    const bool is_count = static_cast<int>(cell / days_ % rows_) == rows_ - 1;
    values[cell] = is_count ? wholes_[cell] : (wholes_[cell] + fractions_[cell] / kGrid) * unit_;
  }
}

}  // namespace pws
