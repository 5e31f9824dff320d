#include "pws/planning/balanced.hpp"

#include <algorithm>
#include <cmath>

#include "pws/demand/approximation.hpp"
#include "pws/demand/quick_cumulative.hpp"

namespace pws {

// Hold-back decides how far to fill a region. The cap only leaves out units that it would rarely
// send.
double balanced_target_cap(const Item& item) {
  const BalancedParameters& fitted = item.parameters().balanced;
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
  const double lumps = lumps_at_peak * total / (item.days * peak) *
                       (item.usual_lead_days() + item.usual_cycle_days());
  return 1 - item.usual_shortfall() *
                 (fitted.busy_shortfall + fitted.idle_shortfall / (1 + (lumps > 0 ? lumps : 0)));
}

// The level assumes that a region's safety stock can meet a shortage elsewhere. This adds what
// cannot.
std::int64_t stranded_in_regions(const Item& item, const CycleSummary& summary, double demand) {
  const BalancedParameters& fitted = item.parameters().balanced;
  double regional_safety = summary.regional_targets - summary.regional_mean;
  if (regional_safety <= 0) return 0;

  // Under a very high cap, hold-back leaves the top of each target empty.
  const double lowest = fitted.busy_shortfall * item.usual_shortfall(),
               shortfall = 1 - item.target_cap;
  if (shortfall < lowest) regional_safety *= std::log(lowest) / std::log(shortfall);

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
  elsewhere += fitted.direct_weight * direct * direct;

  // Nor can the regions have much more safety stock than the system has in surplus when the cycle
  // opens.
  const double rate = item.mean(first, end) / (end - first);
  const double safety = static_cast<double>(summary.level) - demand - summary.regional_mean;
  regional_safety =
      std::min(regional_safety, fitted.opening_surplus * (safety + (summary.days - 1) * rate));
  if (regional_safety <= 0 || elsewhere <= 0) return 0;

  const double slowness = regional_safety / (regional_safety + fitted.half_stay_days * rate *
                                                                   std::max(1 - direct, 0.0));
  const double stranded = fitted.stranded * elsewhere * regional_safety * slowness;
  const double raise =
      stranded + fitted.margin_units * stranded / (fitted.margin_units / 2 + stranded);
  return static_cast<std::int64_t>(std::ceil(std::max(raise - summary.unneeded, 0.0)));
}

// A region that is worth a pack has from none to all of its last one left, evenly. By the time that
// the system is one standard deviation short, the region has sold its share of that many units. The
// rest of the pack is out of reach until the next delivery.
std::int64_t stranded_in_packs(const Item& item, const CycleSummary& summary) {
  const auto pack = static_cast<double>(item.transfer_pack);
  const auto lot = static_cast<double>(item.purchase_quantity(1));
  const double shortage = std::sqrt(summary.demand_variance + (lot * lot - 1) / 12);
  const int end = std::min(item.arrival_day(summary.cycle + 1), item.days);
  const int first = std::max(end - kWeekDays, 0);
  const double total = item.mean(first, end);
  const bool by_day = item.catalogue->mix_varies();
  double stranded = 0;
  for (int r = 0; r < std::ssize(item.regions) && total > 0; ++r) {
    const Region& region = item.regions[r];
    const TermSum rushed = item.demand_over(first, end, total, r, kShort);
    double own = 0;
    for (int day = first; day < (by_day ? end : first + 1); ++day) {
      own += (by_day ? item.mean(day) : total) * item.catalogue->region_share(item.index, day, r);
    }
    const double left = pack - 1 - own / total * shortage;
    if (left <= 0 || rushed.mean <= 0) continue;

    // Hold-back sends a first pack if its units are needed more often than their usual price.
    const double stay = (pack / 2 + 1) * (end - first) / own;
    const double premium = region.holding_cost / item.holding_cost - 1;
    const double price = item.usual_shortfall() *
                         (item.parameters().hold_back.later_weight * stay / (1 + stay) + premium);
    const Term exposed{rushed.mean / (end - first) * region.exposure_days(), rushed.term().vmr};
    const auto worth_sending = [&](double used) {
      return used * item.regional_worth(region) > price * pack;
    };
    if (worth_sending(exposed.mean) &&
        worth_sending(exposed.mean - Approximation(exposed).over(pack).mean)) {
      stranded += left * left / (2 * pack);
    }
  }
  return std::llround(stranded);
}

}  // namespace pws
