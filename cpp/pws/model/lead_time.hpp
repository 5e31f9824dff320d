#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

#include "pws/model/item.hpp"

namespace pws {

// The supplier's lead time: a normal variable rounded to whole days, kept within four standard
// deviations and at least zero. Each order draws its own, but none overtakes an earlier one.
class LeadTime {
 public:
  LeadTime() = default;
  explicit LeadTime(const Item& item) { load(item); }

  void load(const Item& item) {
    const int spread = static_cast<int>(std::ceil(4 * item.lead_days_sd));
    shortest_ = std::max(item.lead_days - spread, 0);
    cumulative_.clear();
    for (int days = shortest_; days < item.lead_days + spread; ++days) {
      const double z = (days + 0.5 - item.lead_days) / item.lead_days_sd;
      cumulative_.push_back(0.5 * std::erfc(-z / std::numbers::sqrt2));
    }
  }

  int shortest() const { return shortest_; }
  int longest() const { return shortest_ + static_cast<int>(cumulative_.size()); }

  // P(lead time <= days).
  double arrived_by(int days) const {
    return days < shortest() ? 0 : days >= longest() ? 1 : cumulative_[days - shortest_];
  }

  int draw(double uniform) const {
    const auto found = std::upper_bound(cumulative_.begin(), cumulative_.end(), uniform);
    return shortest_ + static_cast<int>(found - cumulative_.begin());
  }

 private:
  int shortest_ = 0;
  std::vector<double> cumulative_;
};

}  // namespace pws
