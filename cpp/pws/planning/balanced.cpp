#include "pws/planning/balanced.hpp"

#include <algorithm>
#include <cmath>

#include "pws/demand/quick_cumulative.hpp"

namespace pws {
namespace {

// A target's chance of falling short, in units of h0 / (b + h0): for a busy region, and what is
// added for one that sells nothing in a cycle and a lead time.
constexpr double kBusyShortfall = 0.04, kIdleShortfall = 0.4;

// At most this part of the regions' spare stock is stranded when the system runs short. Half as
// much is, if it takes kHalfStay days to sell.
constexpr double kStranded = 0.26, kHalfStay = 9.5;

// Demand that no regional stock serves feels the loss of a unit most.
constexpr double kDirectWeight = 0.8;

constexpr double kOpeningSpare = 1.2;

// Up to this much is added, since a unit too few costs far more than a unit too many.
constexpr double kMargin = 0.6;

double usual_shortfall(const Item& item) {
  return item.holding_cost / (item.backorder_cost + item.holding_cost);
}

}  // namespace

// Hold-back decides how far to fill a region. The cap only leaves out units that it would rarely
// send.
double balanced_target_cap(const Item& item) {
  const Field& mean = item.catalogue->mean;
  double total = 0, peak = 0;
  int peak_day = 0;
  for (int day = 0; day < item.days; ++day) {
    const double units = mean(item.index, day);
    total += units;
    if (units > peak) peak = units, peak_day = day;
  }
  double lumps_at_peak = 0;  // In the busiest region that holds stock.
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    if (item.regions[r].exposure_days == 0) continue;
    const Term a = item.short_demand(peak_day, r), b = item.long_demand(peak_day, r);
    lumps_at_peak = std::max(lumps_at_peak, a.mean / lump_size(a.vmr) + b.mean / lump_size(b.vmr));
  }
  const double cycle =
      static_cast<double>(item.order_days.back() - item.order_days[0]) / std::max(item.cycles(), 1);
  const double lumps = lumps_at_peak * total / (item.days * peak) * (item.lead_days + cycle);
  return 1 -
         usual_shortfall(item) * (kBusyShortfall + kIdleShortfall / (1 + (lumps > 0 ? lumps : 0)));
}

// The level assumes that a region's spare stock can meet a shortage elsewhere. This adds what
// cannot.
std::int64_t level_correction(const Item& item, const CycleSummary& summary) {
  double spare = summary.regional_targets - summary.regional_mean;
  if (spare <= 0) return 0;

  // Under a very high cap, hold-back leaves the top of each target empty.
  const double lowest = kBusyShortfall * usual_shortfall(item), shortfall = 1 - item.target_cap;
  if (shortfall < lowest) spare *= std::log(lowest) / std::log(shortfall);

  const Catalogue& source = *item.catalogue;
  const int end = std::min(item.arrival_day(summary.cycle + 1), item.days);
  const int first = std::max(end - 7, 0);
  double week = 0;
  int busiest_day = first;
  for (int day = first; day < end; ++day) {
    week += source.mean(item.index, day);
    if (source.mean(item.index, day) > source.mean(item.index, busiest_day)) busiest_day = day;
  }
  // The chance that two orders come from different regions, and the share that the primary serves.
  double elsewhere = 1, direct = 0;
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    const double share = source.region_share(item.index, busiest_day, r);
    elsewhere -= share * share;
    if (item.regions[r].exposure_days == 0) direct += share;
  }
  elsewhere += kDirectWeight * direct * direct;

  // Nor can the regions have much more to spare than the system has when the cycle opens.
  const double rate = week / (end - first);
  const double safety =
      static_cast<double>(summary.level) - summary.demand_mean - summary.regional_mean;
  spare = std::min(spare, kOpeningSpare * (safety + (summary.days - 1) * rate));
  if (spare <= 0 || elsewhere <= 0) return 0;

  const double slowness = spare / (spare + kHalfStay * rate * std::max(1 - direct, 0.0));
  const double stranded = kStranded * elsewhere * spare * slowness;
  const double raise = stranded + kMargin * stranded / (kMargin / 2 + stranded);
  return static_cast<std::int64_t>(std::ceil(std::max(raise - summary.unneeded, 0.0)));
}

}  // namespace pws
