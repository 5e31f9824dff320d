#include "pws/terms/cover.hpp"

#include <algorithm>
#include <cmath>

namespace pws {

namespace {

// Hold-back's price for a unit: while the primary has plenty, in units of h0 / (b + h0), and as it
// sends its last.
constexpr double kUsualPrice = 0.5, kLastPrice = 0.25;

// Shortages fall in about this last part of a cycle.
constexpr double kCycleEnd = 0.3;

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
    const Place place{average(r, true), average(r, false), region.exposure_days, 0,
                      long_first ? 1.0 : -1.0};
    places_.push_back(place);
    daily += {place.rate(), place.short_daily.mean};
    for (const Term& term : {place.short_daily, place.long_daily}) variance += term.mean * term.vmr;
  }
  vmr_ = daily.all > 0 ? variance / daily.all : 1;
}

void Cover::load(const Item& item, int first, int end) {
  load_demand(item, first, end);
  usual = last = {};
  double held = 0;
  transit_days = 0;
  const double days = end - first;
  const double short_days = item.holding_cost / (item.backorder_cost + item.holding_cost);
  for (int r = 0; r < std::ssize(places_); ++r) {
    Place& place = places_[r];
    if (place.exposure == 0 || place.short_daily.mean <= 0) continue;
    const Spread exposed(place.exposed(place.exposure)), earlier(place.exposed(place.exposure - 1));
    const double target =
        std::max(std::ceil(exposed.level(1 - item.target_share(item.regions[r]))), 0.0);
    // A unit is sent if the chance that it is needed is above its price.
    const auto position = [&](double price) {
      return std::clamp(exposed.level(price) + 0.5, 0.0, target);
    };
    const double stay = target / place.rate(), linger = stay / (stay + kCycleEnd * days);
    const double usual_position = position(kUsualPrice * short_days * linger);
    const double others = 1 - place.rate() / daily.all;
    place.last = std::min(usual_position, position(kLastPrice * others + 1e-9));
    add(usual, place, exposed, earlier, usual_position, 1);
    add(last, place, exposed, earlier, place.last, 1);
    const double on_hand = usual.spare + usual.backlog.all - held;
    transit_days += on_hand * item.regions[r].transit_days, held += on_hand;
  }
  transit_days = held > 1e-9 ? std::max(transit_days / held, 0.0) : 0;
  low = usual.spare - last.spare + std::sqrt(daily.all * vmr_);
}

// A day's short orders are served last, and the long ones due that day just before them.
void Cover::add(State& state, const Place& place, const Spread& exposed, const Spread& earlier,
                double position, double weight) const {
  const Excess evening = exposed.over(position), noon = earlier.over(position);
  double long_missed = 0;
  if (noon.mean > 1e-12) {
    // The backlog's tail is about geometric, so the long orders' generating function applies.
    const double fall = std::min(noon.chance / noon.mean, 1.0), excess = place.long_daily.vmr - 1;
    const double per_unit = excess > 1e-6 ? std::log1p(excess * fall) / excess : fall;
    long_missed = -noon.mean * std::expm1(-place.long_daily.mean * per_unit);
  }
  const double short_missed = evening.mean - noon.mean;
  state.spare += weight * (position - place.exposed(place.exposure).mean);
  state.backlog += place.split(evening) * weight;
  state.missed += Units{short_missed + long_missed, short_missed} * weight;
}

// A growing backlog takes each class in proportion, but reaches the one served last half a day
// sooner.
Units Cover::Place::split(const Excess& backlog) const {
  const double sooner = turn * backlog.chance * long_daily.mean / 2;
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
    total += place.split(Spread(Term{wanted, std::max(variance / wanted, 1.0)}).over(place.last));
  }
  return total * shortfall.chance;
}

}  // namespace pws
