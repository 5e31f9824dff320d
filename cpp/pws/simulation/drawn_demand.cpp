#include "pws/simulation/drawn_demand.hpp"

namespace pws {

void DrawnDemand::load(const Item& item, int first_day, int end_day) {
  const int days = end_day + item.longest_exposure - first_day;
  const auto fill = [&](std::vector<double>& values, bool varies, auto value) {
    values.assign(days, value(first_day));
    for (int d = 1; varies && d < days; ++d) values[d] = value(first_day + d);
  };
  fill(totals_, true, [&](int day) { return item.mean(day); });
  samplers_.resize(2 * item.regions.size());
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    for (const DemandClass kind : kClasses) {
      fill(means_, item.catalogue->shares_vary(),
           [&](int day) { return item.share(day, r, kind); });
      for (int d = 0; d < days; ++d) means_[d] *= totals_[d];
      fill(vmrs_, item.vmr(kind).varies(kDayAxis), [&](int day) { return item.vmr(day, r, kind); });
      samplers_[2 * r + kind].load(first_day, means_, vmrs_);
    }
  }
}

}  // namespace pws
