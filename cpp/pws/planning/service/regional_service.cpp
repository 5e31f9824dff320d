#include "pws/planning/service/regional_service.hpp"

#include <algorithm>
#include <cmath>

namespace pws {

namespace {

// The constants and powers in this file summarise hold_back.cpp. They were fitted to the simulated
// fill rates of 1,120 random items; bench/terms.py checks them on others.

// Hold-back's price for a unit while the primary has plenty, and as it sends its last.
constexpr double kUsualPrice = 0.26, kLastPrice = 0.67;

// Shortages fall in about this last part of a cycle.
constexpr double kCycleEnd = 0.4;

// Hold-back sets in at this multiple of what the regions give up, plus so many standard deviations
// of a day's demand.
constexpr double kLowSpare = 1.4, kLowDeviations = 2.2;

// A position lies this far above the level at which a unit's saving equals its price.
constexpr double kRoundUp = 0.66;

}  // namespace

void Cover::load_demand(const Item& item, int first, int end) {
  const Catalogue& source = *item.catalogue;
  const bool steady = !source.region_share.varies(kDayAxis) &&
                      !source.short_share.varies(kDayAxis) && !source.vmr.varies(kDayAxis) &&
                      !source.long_vmr.varies(kDayAxis);
  double total = 0;
  for (int day = first; day < end; ++day) total += source.mean(item.index, day);
  const auto average = [&](int region, bool is_short) -> Term {
    if (steady) {
      return {total / (end - first) * item.share(0, region, is_short),
              item.vmr(0, region, is_short)};
    }
    double mean = 0, variance = 0;
    for (int day = first; day < end; ++day) {
      const Term term = is_short ? item.short_demand(day, region) : item.long_demand(day, region);
      mean += term.mean, variance += term.mean * term.vmr;
    }
    return {mean / (end - first), mean > 0 ? std::max(variance / mean, 1.0) : 1};
  };
  places_.clear();
  daily = {};
  double variance = 0;
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    const Region& region = item.regions[r];
    const bool long_first = region.transit_days + region.long_wait_days > region.short_window_days;
    const Place place{
        average(r, true), average(r, false), region.exposure_days, {}, long_first ? 1.0 : -1.0};
    places_.push_back(place);
    daily += {place.rate(), place.short_daily.mean};
    for (const Term& term : {place.short_daily, place.long_daily}) variance += term.mean * term.vmr;
  }
  vmr_ = daily.all > 0 ? variance / daily.all : 1;
}

void Cover::load(const Item& item, int first, int end) {
  load_demand(item, first, end);
  pack_ = static_cast<double>(item.transfer_pack);
  usual = last = {};
  double held = 0;
  transit_days = 0;
  const double days = end - first, most_saved = item.backorder_cost + item.holding_cost;
  const double short_days = item.holding_cost / most_saved;
  const double usual_price = kUsualPrice * std::pow(short_days, 0.75);
  const double last_price = kLastPrice / std::pow(days, 0.25);
  // The longer the lead time and the cycle, the earlier a shortage can be seen coming.
  const double low_days = 2 * std::sqrt((1 + item.lead_days) * std::sqrt(days));
  for (int r = 0; r < std::ssize(places_); ++r) {
    Place& place = places_[r];
    if (place.exposure == 0 || place.short_daily.mean <= 0) continue;
    const Region& region = item.regions[r];
    const Spread exposed(place.exposed(place.exposure)), earlier(place.exposed(place.exposure - 1));
    const double target = std::max(std::ceil(exposed.level(1 - item.target_share(region))), 0.0);
    // A unit is sent if what it is expected to save is above its price.
    const auto at_price = [&](double price) {
      const double kept = (1 - price) * most_saved / (item.backorder_cost + region.holding_cost);
      return refill(exposed, 1 - kept, target);
    };
    const double stay = target / place.rate(), linger = stay / (stay + kCycleEnd * days);
    const double others = 1.001 - place.rate() / daily.all;
    const double short_share = place.short_daily.mean / place.rate();
    const double price =
        usual_price * linger * std::pow(others, 0.37) * std::pow(short_share, 0.15);
    const Holding full = at_price(price), wanted = at_price(std::max(price, last_price * others));
    // Only demand brings a position down, so a slow region still has some of the difference.
    const double left = std::exp(-place.rate() * low_days / (mean(full) - mean(wanted) + vmr_));
    place.last = {std::lerp(wanted.least, full.least, left),
                  std::lerp(wanted.stocked, full.stocked, left)};
    add(usual, place, exposed, earlier, full);
    add(last, place, exposed, earlier, place.last);
    const double on_hand = usual.spare + usual.backlog.all - held;
    transit_days += on_hand * region.transit_days, held += on_hand;
  }
  transit_days = held > 1e-9 ? std::max(transit_days / held, 0.0) : 0;

  // From `usual` to `last`, lateness grows about exponentially. Half of the rise, over a shorter
  // stretch, makes as many units late.
  const double rise = std::log((last.missed.all + 1e-12) / (usual.missed.all + 1e-12));
  const double steep = rise > 1e-3 ? 2 / rise - 2 / std::expm1(rise) : 1;
  const double onset = kLowSpare * (usual.spare - last.spare) +
                       kLowDeviations * std::sqrt(daily.all * vmr_) + pack_ - 1;
  low = std::max(steep * onset * days / (days + 0.5), 0.0);
}

// Packs are sent while their units' mean chance of being needed is above `chance`.
Cover::Holding Cover::refill(const Spread& exposed, double chance, double target) const {
  if (pack_ == 1) return {std::clamp(exposed.level(chance) + kRoundUp, 0.0, target), 1};
  const auto needed = [&](double position) { return over(exposed, {position, 1}).chance; };
  double taken = 0, refused = target;
  while (refused - taken > 0.05) {
    const double middle = (taken + refused) / 2;
    (needed(middle) > chance ? taken : refused) = middle;
  }
  // The price varies from day to day, so a first pack that is a close call is sent at times.
  const double odds = std::pow(1.5 * needed(0) / (chance + 1e-12), 3);
  return {std::max(std::min(taken + 0.5, target), 1.0), target > 0 ? odds / (1 + odds) : 0};
}

// Summed over a range of positions, each moment of the excess is the fall in the next one.
Excess Cover::over(const Spread& demand, Holding holding) const {
  const Excess from = demand.over(holding.least);
  if (pack_ == 1) return from;
  const Excess to = demand.over(holding.least + pack_), none = demand.over(0);
  const double chance = std::max(from.mean - to.mean, 0.0) / pack_;
  const double excess = (std::max(from.square - to.square, 0.0) / pack_ + chance) / 2;
  return {std::lerp(none.chance, chance, holding.stocked),
          std::lerp(none.mean, excess, holding.stocked)};
}

// A day's short orders are served last, and the long ones due that day just before them.
void Cover::add(State& state, const Place& place, const Spread& exposed, const Spread& earlier,
                Holding holding) const {
  const Excess evening = over(exposed, holding), noon = over(earlier, holding);
  double long_missed = 0;
  if (noon.mean > 1e-12) {
    // The backlog's tail is about geometric, so the long orders' generating function applies.
    const double fall = std::min(noon.chance / noon.mean, 1.0), excess = place.long_daily.vmr - 1;
    const double per_unit = excess > 1e-6 ? std::log1p(excess * fall) / excess : fall;
    long_missed = -noon.mean * std::expm1(-place.long_daily.mean * per_unit);
  }
  const double short_missed = evening.mean - noon.mean;
  state.spare += mean(holding) - place.exposed(place.exposure).mean;
  state.backlog += place.split(evening);
  state.missed += Units{short_missed + long_missed, short_missed};
}

// A growing backlog takes each class in proportion, but reaches the one served last half a day
// sooner, or a little more in a busy region.
Units Cover::Place::split(const Excess& backlog) const {
  const double days = 0.5 + 0.1 * long_daily.mean / (long_daily.mean + 3 * long_daily.vmr);
  const double sooner = turn * backlog.chance * long_daily.mean * days;
  return {backlog.mean, short_daily.mean / rate() *
                            (backlog.mean + std::clamp(sooner, -backlog.mean, backlog.mean * 4))};
}

Units Cover::backlog(const Excess& shortfall) const {
  if (shortfall.chance < 1e-9) return {};
  const double mean = shortfall.mean / shortfall.chance;
  const double square = std::max(shortfall.square / shortfall.chance, mean * mean);
  // Given the total, a region's part of it is beta-binomial.
  const double lumpiness = (vmr_ - 1) / (mean + vmr_ - 1 + 1e-12);
  const double scatter = mean + std::max(square - mean, 0.0) * lumpiness;
  Units total;
  for (const Place& place : places_) {
    if (place.rate() <= 0) continue;
    const double share = place.rate() / daily.all;
    if (place.exposure == 0 || place.short_daily.mean <= 0) {
      total += place.split({1, share * mean, 0});
      continue;
    }
    const Cumulants exposed = Cumulants::of(place.exposed(place.exposure));
    const double wanted = exposed.mean + share * mean;
    const double variance =
        exposed.variance + share * share * (square - mean * mean) + share * (1 - share) * scatter;
    total += place.split(over(Spread(Term{wanted, std::max(variance / wanted, 1.0)}), place.last));
  }
  return total * shortfall.chance;
}

}  // namespace pws
