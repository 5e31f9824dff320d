#include "pws/exact/ranges.hpp"

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <string>

#include "pws/demand/distribution.hpp"
#include "pws/runtime/parallel.hpp"

namespace pws {
namespace {

constexpr double kRare = 1e-7;
constexpr double kMostStatesADay = 1e7, kMostStates = 1e9;

// A bound on the region's exposed demand on every day.
DemandBound most_exposed(const Item& item, int region) {
  Term most;
  for (int day = item.order_days[0]; day < item.arrival_day(item.cycles()); ++day) {
    DemandBound own;
    for (int n = 0; n < item.regions[region].exposure_days(); ++n) {
      own.add(item.exposed_demand(day, region, n));
    }
    most = {std::max(most.mean, own.term.mean), std::max(most.vmr, own.term.vmr)};
  }
  return most;
}

std::string count(double states) {
  if (!std::isfinite(states)) return "over 1e+308";
  char text[32];
  std::snprintf(text, sizeof text, "%.2g", states);
  return text;
}

}  // namespace

std::int64_t DemandBound::rarely_above(double chance) const {
  return term.mean > 0 ? Distribution(term).quantile(1 - chance) : 0;
}

void require_plain(const Item& item) {
  const auto refuse = [&](const std::string& what) {
    throw ItemError(item.index, "has " + what + ", which the exact model leaves out: remove that.");
  };
  if (item.case_pack > 1 || item.min_order > 1 || item.transfer_pack > 1) {
    refuse("a pack or a minimum order");
  }
  if (item.has_express) refuse("an express_cost");
  if (item.has_cross_shipping) refuse("a cross_ship_cost");
  if (item.has_returns) refuse("returns");
  if (item.longest_lag > 0) refuse("a dispatch lag");
  if (item.catalogue->has_calendars) refuse("a table of suppliers, closures or dispatch days");
  if (item.lead_time_varies()) refuse("an uncertain lead time");
  for (const Region& region : item.regions) {
    if (region.served && region.any_wait()) {
      refuse("grace days or a short window longer than the transit");
    }
  }
}

void require_small(const Item& item, double peak, double states) {
  if (peak > kMostStatesADay || states > kMostStates) {
    throw ItemError(item.index,
                    "is too large for the exact model: it has " + count(peak) +
                        " states a day and " + count(states) + " in all, and the limits are " +
                        count(kMostStatesADay) + " and " + count(kMostStates) +
                        ". Try fewer regions, a shorter lead time, less demand or fewer days.");
  }
}

StateRanges::StateRanges(const Item& item, std::int64_t opening_level) {
  require_plain(item);
  const double usual = item.usual_shortfall();
  const int first_cycle = item.cycle_days(0);
  double variance = 0;
  item.for_each_term(item.order_days[0], item.order_days[1], [&](Term term) {
    daily.mean += term.mean / first_cycle;
    variance += term.mean * term.vmr / first_cycle;
  });
  if (daily.mean > 0) daily.vmr = std::max(variance / daily.mean, 1.0);
  lowest = -DemandBound(Term{daily.mean * (item.usual_lead_days() + first_cycle), daily.vmr})
                .rarely_above(kRare);
  for (int cycle = 0; cycle < item.cycles(); ++cycle) {
    checkpoint();
    const int day = item.order_days[cycle];
    const DemandBound covered(item, day, item.arrival_day(cycle + 1));
    lowest = std::min(lowest, -covered.rarely_above(kRare));
    highest = std::max(highest, covered.rarely_above(usual / 10));
    const DemandBound replaced(item, day, item.order_days[cycle + 1]);
    largest_purchase = std::max(largest_purchase, replaced.rarely_above(kRare));
  }
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    const DemandBound exposed = most_exposed(item, r);
    highest += exposed.rarely_above(usual);
    fullest.push_back(exposed.rarely_above(usual * 1e-4));
  }
  highest = std::max(highest, opening_level);
  largest_purchase = std::max(largest_purchase, highest);

  auto stocks = static_cast<double>(highest - lowest + 1);
  for (std::int64_t& most : fullest) {
    most = std::min(most, highest);
    stocks *= static_cast<double>(most + 1);
  }
  double peak = 0;
  int on_order = item.usual_lead_days() / first_cycle, placing = 0, arriving = -on_order;
  for (int day = item.order_days[0]; day < item.arrival_day(item.cycles()); ++day) {
    const auto with = [&](int purchases) {
      return stocks * std::pow(static_cast<double>(largest_purchase + 1), purchases);
    };
    // A purchase with no lead time is on order for a moment.
    peak = std::max(peak, with(std::max(on_order, 1)));
    if (placing < item.cycles() && day == item.order_days[placing]) {
      ++placing;
      ++on_order;
    }
    if (day == item.arrival_day(std::max(arriving, 0)) + std::min(arriving, 0) * first_cycle) {
      ++arriving;
      --on_order;
    }
    states += with(on_order);
  }
  require_small(item, peak, states);
}

}  // namespace pws
