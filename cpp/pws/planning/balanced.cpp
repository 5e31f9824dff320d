#include "pws/planning/balanced.hpp"

#include <algorithm>
#include <cmath>

#include "pws/demand/quick_cumulative.hpp"
#include "pws/model/tuning.hpp"

namespace pws {

using namespace tuning::balanced;

// Hold-back decides how far to fill a region. The cap only leaves out units that it would rarely
// send.
double balanced_target_cap(const Item& item) {
  double total = 0, peak = 0;
  int peak_day = 0;
  for (int day = 0; day < item.days; ++day) {
    const double units = item.mean(day);
    total += units;
    if (units > peak) peak_day = day;
    peak = std::max(peak, units);
  }
  double lumps_at_peak = 0;  // In the busiest region that holds stock.
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    if (item.regions[r].exposure_days() == 0) continue;
    const Term a = item.demand(peak_day, r, kShort), b = item.demand(peak_day, r, kLong);
    lumps_at_peak = std::max(lumps_at_peak, a.mean / lump_size(a.vmr) + b.mean / lump_size(b.vmr));
  }
  const double cycle =
      static_cast<double>(item.order_days.back() - item.order_days[0]) / std::max(item.cycles(), 1);
  const double lumps =
      lumps_at_peak * total / (item.days * peak) * (item.usual_lead_days() + cycle);
  return 1 -
         item.usual_shortfall() * (kBusyShortfall + kIdleShortfall / (1 + (lumps > 0 ? lumps : 0)));
}

// The level assumes that a region's spare stock can meet a shortage elsewhere. This adds what
// cannot.
std::int64_t stranded_in_regions(const Item& item, const CycleSummary& summary) {
  double spare = summary.regional_targets - summary.regional_mean;
  if (spare <= 0) return 0;

  // Under a very high cap, hold-back leaves the top of each target empty.
  const double lowest = kBusyShortfall * item.usual_shortfall(), shortfall = 1 - item.target_cap;
  if (shortfall < lowest) spare *= std::log(lowest) / std::log(shortfall);

  const int end = std::min(item.arrival_day(summary.cycle + 1), item.days);
  const int first = std::max(end - kWeekDays, 0);
  int busiest_day = first;
  for (int day = first; day < end; ++day) {
    if (item.mean(day) > item.mean(busiest_day)) busiest_day = day;
  }
  // The chance that two orders come from different regions, and the share that the primary serves.
  double elsewhere = 1, direct = 0;
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    const double share = item.catalogue->region_share(item.index, busiest_day, r);
    elsewhere -= share * share;
    if (item.regions[r].exposure_days() == 0) direct += share;
  }
  elsewhere += kDirectWeight * direct * direct;

  // Nor can the regions have much more to spare than the system has when the cycle opens.
  const double rate = item.mean(first, end) / (end - first);
  const double safety =
      static_cast<double>(summary.level) - summary.demand_mean - summary.regional_mean;
  spare = std::min(spare, kOpeningSpare * (safety + (summary.days - 1) * rate));
  if (spare <= 0 || elsewhere <= 0) return 0;

  const double slowness = spare / (spare + kHalfStayDays * rate * std::max(1 - direct, 0.0));
  const double stranded = kStranded * elsewhere * spare * slowness;
  const double raise = stranded + kMarginUnits * stranded / (kMarginUnits / 2 + stranded);
  return static_cast<std::int64_t>(std::ceil(std::max(raise - summary.unneeded, 0.0)));
}

// A region holds half a pack extra, if its short demand makes a pack worth sending at all. The
// longer that takes to sell, the more of it is out of reach when the system runs short.
std::int64_t stranded_in_packs(const Item& item, int cycle) {
  const auto pack = static_cast<double>(item.transfer_pack);
  const double price =
      kPackWorthSending * item.holding_cost / (item.backorder_cost + item.holding_cost);
  const double days = item.cycle_days(cycle);
  const int end = std::min(item.arrival_day(cycle + 1), item.days),
            first = std::max(end - kWeekDays, 0);
  double stranded = 0;
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    double short_rate = 0, long_rate = 0;
    for (int day = first; day < end; ++day) {
      short_rate += item.demand(day, r, kShort).mean / (end - first);
      long_rate += item.demand(day, r, kLong).mean / (end - first);
    }
    const double odds = std::pow(short_rate * item.regions[r].exposure_days() / pack / price,
                                 tuning::kPackOddsPower);
    const double slowness =
        pack / (pack + 2 * kPackHalfStayCycles * days * (short_rate + long_rate));
    stranded += odds / (1 + odds) * (pack - 1) / 2 * slowness;
  }
  return std::llround(kPackStranded * stranded);
}

}  // namespace pws
