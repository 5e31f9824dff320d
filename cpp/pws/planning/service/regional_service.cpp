#include "pws/planning/service/regional_service.hpp"

#include <algorithm>
#include <cmath>

#include "pws/model/shortage.hpp"
#include "pws/model/tuning.hpp"

namespace pws {

using namespace tuning::service;

namespace {

// A region's demand of each class on an average day from `first` to `end`, given the item's
// `total`.
std::array<Term, 2> daily_demand(const Item& item, int first, int end, double total, int region) {
  const Catalogue& source = *item.catalogue;
  std::array<Term, 2> terms;
  if (!source.mix_varies()) {
    for (const DemandClass kind : kClasses)
      terms[kind] = {total / (end - first) * item.share(0, region, kind),
                     item.vmr(0, region, kind)};
    return terms;
  }
  constexpr int kDaysAtOnce = 64;
  double mean[kDaysAtOnce], region_share[kDaysAtOnce], short_share[kDaysAtOnce], vmr[kDaysAtOnce];
  TermSum sums[2];
  for (int day = first; day < end; day += kDaysAtOnce) {
    const auto count = static_cast<std::size_t>(std::min(end - day, kDaysAtOnce));
    source.mean.read(item.index, day, 0, {mean, count});
    source.region_share.read(item.index, day, region, {region_share, count});
    source.short_share.read(item.index, day, region, {short_share, count});
    for (const DemandClass kind : kClasses) {
      item.vmr(kind).read(item.index, day, region, {vmr, count});
      for (std::size_t d = 0; d < count; ++d)
        sums[kind].add({mean[d] * Item::share_of(kind, region_share[d], short_share[d]),
                        std::max(vmr[d], 1.0)});
    }
  }
  for (const DemandClass kind : kClasses)
    terms[kind] = {sums[kind].mean / (end - first), sums[kind].term().vmr};
  return terms;
}

}  // namespace

void RegionalService::load_demand(const Item& item, int first, int end) {
  const double total = item.mean(first, end);
  demands_.clear();
  daily = {};
  double variance = 0;
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    const Region& region = item.regions[r];
    const double long_first = region.ships_first() == kLong ? 1 : -1;
    const auto [short_daily, long_daily] = daily_demand(item, first, end, total, r);
    const RegionDemand own{short_daily, long_daily, region.exposure_days(), {}, long_first};
    demands_.push_back(own);
    daily += {own.rate(), own.short_daily.mean};
    for (const Term& term : {own.short_daily, own.long_daily}) variance += term.mean * term.vmr;
  }
  vmr_ = daily.all > 0 ? variance / daily.all : 1;
}

void RegionalService::load(const Item& item, int first, int end) {
  load_demand(item, first, end);
  pack_ = static_cast<double>(item.transfer_pack);
  usual = last = {};
  double held = 0;
  mean_transit = 0;
  const double days = end - first, most_saved = item.backorder_cost + item.holding_cost;
  const double short_days = item.usual_shortfall();
  const double usual_price = kUsualPrice * std::pow(short_days, kShortfallPower);
  const double last_price = kLastPrice / std::pow(days, kCyclePower);
  // The longer the lead time and the cycle, the earlier a shortage can be seen coming.
  const double low_days = kLowDays * std::sqrt((1 + item.usual_lead_days()) * std::sqrt(days));
  for (int r = 0; r < std::ssize(demands_); ++r) {
    RegionDemand& own = demands_[r];
    if (own.exposure == 0 || own.short_daily.mean <= 0) continue;
    const Region& region = item.regions[r];
    const Approximation exposed(own.exposed(own.exposure)), earlier(own.exposed(own.exposure - 1));
    const double target = std::max(exposed.whole_level(1 - item.target_share(region)), 0.0);
    // A unit is sent if what it is expected to save is above its price.
    const auto at_price = [&](double price) {
      const double kept = (1 - price) * most_saved / (item.backorder_cost + region.holding_cost);
      return refill(exposed, 1 - kept, target);
    };
    const double stay = target / own.rate(), linger = stay / (stay + kHalfPriceStay * days);
    const double others = 1.001 - own.rate() / daily.all;
    const double short_share = own.short_daily.mean / own.rate();
    const double price = usual_price * linger * std::pow(others, kOthersPower) *
                         std::pow(short_share, kShortSharePower);
    const Holding full = at_price(price), wanted = at_price(std::max(price, last_price * others));
    // Only demand brings a position down, so a slow region still has some of the difference.
    const double left = std::exp(-own.rate() * low_days / (mean(full) - mean(wanted) + vmr_));
    own.last = {std::lerp(wanted.least, full.least, left),
                std::lerp(wanted.stocked, full.stocked, left)};
    const Units missed = usual.missed, missed_last = last.missed;
    add(usual, own, exposed, earlier, full);
    add(last, own, exposed, earlier, own.last);
    if (ships_express(item, region)) {
      usual.missed = missed;
      last.missed = missed_last;
    }
    const double on_hand = usual.spare + usual.backlog.all - held;
    mean_transit += on_hand * region.transit_days();
    held += on_hand;
  }
  mean_transit = held > 1e-9 ? std::max(mean_transit / held, 0.0) : 0;

  // From `usual` to `last`, lateness grows about exponentially. Half of the rise, over a shorter
  // stretch, makes as many units late.
  const double rise = std::log((last.missed.all + 1e-12) / (usual.missed.all + 1e-12));
  const double steep = rise > 1e-3 ? 2 / rise - 2 / std::expm1(rise) : 1;
  const double onset = kLowSpare * (usual.spare - last.spare) +
                       kLowDeviations * std::sqrt(daily.all * vmr_) + pack_ - 1;
  low = std::max(steep * onset * days / (days + 0.5), 0.0);
}

// Packs are sent while their units' mean chance of being needed is above `chance`.
RegionalService::Holding RegionalService::refill(const Approximation& exposed, double chance,
                                                 double target) const {
  if (pack_ == 1) return {std::clamp(exposed.level(chance) + kRoundUp, 0.0, target), 1};
  const auto needed = [&](double position) { return over(exposed, {position, 1}).chance; };
  double taken = 0, refused = target;
  while (refused - taken > 0.05) {
    const double middle = (taken + refused) / 2;
    (needed(middle) > chance ? taken : refused) = middle;
  }
  // The price varies from day to day, so a first pack that is a close call is sent at times.
  const double odds = std::pow(kFirstPackBonus * needed(0) / (chance + 1e-12), kPackOddsPower);
  return {std::max(std::min(taken + 0.5, target), 1.0), target > 0 ? odds / (1 + odds) : 0};
}

// Summed over a range of positions, each moment of the excess is the fall in the next one.
Excess RegionalService::over(const Approximation& demand, Holding holding) const {
  const Excess from = demand.over(holding.least);
  if (pack_ == 1) return from;
  const Excess to = demand.over(holding.least + pack_), none = demand.over(0);
  const double chance = std::max(from.mean - to.mean, 0.0) / pack_;
  const double excess = (std::max(from.square - to.square, 0.0) / pack_ + chance) / 2;
  return {std::lerp(none.chance, chance, holding.stocked),
          std::lerp(none.mean, excess, holding.stocked)};
}

// A day's short orders are served last, and the long ones due that day just before them.
void RegionalService::add(Phase& phase, const RegionDemand& own, const Approximation& exposed,
                          const Approximation& earlier, Holding holding) const {
  const Excess evening = over(exposed, holding), noon = over(earlier, holding);
  double long_missed = 0;
  if (noon.mean > 1e-12) {
    // The backlog's tail is about geometric, so the long orders' generating function applies.
    const double fall = std::min(noon.chance / noon.mean, 1.0), excess = own.long_daily.vmr - 1;
    const double per_unit = excess > 1e-6 ? std::log1p(excess * fall) / excess : fall;
    long_missed = -noon.mean * std::expm1(-own.long_daily.mean * per_unit);
  }
  const double short_missed = evening.mean - noon.mean;
  phase.spare += mean(holding) - own.exposed(own.exposure).mean;
  phase.backlog += own.split(evening);
  phase.missed += Units{short_missed + long_missed, short_missed};
}

// A growing backlog takes each class in proportion, but reaches the one served last half a day
// sooner, or a little more in a busy region.
Units RegionalService::RegionDemand::split(const Excess& backlog) const {
  const double days =
      0.5 + kBusyDays * long_daily.mean / (long_daily.mean + kBusyLumps * long_daily.vmr);
  const double sooner = long_first * backlog.chance * long_daily.mean * days;
  return {backlog.mean, short_daily.mean / rate() *
                            (backlog.mean + std::clamp(sooner, -backlog.mean, backlog.mean * 4))};
}

Units RegionalService::backlog(const Excess& shortfall) const {
  if (shortfall.chance < 1e-9) return {};
  const double mean = shortfall.mean / shortfall.chance;
  const double square = std::max(shortfall.square / shortfall.chance, mean * mean);
  // Given the total, a region's part of it is beta-binomial.
  const double lumpiness = (vmr_ - 1) / (mean + vmr_ - 1 + 1e-12);
  const double scatter = mean + std::max(square - mean, 0.0) * lumpiness;
  Units total;
  for (const RegionDemand& own : demands_) {
    if (own.rate() <= 0) continue;
    const double share = own.rate() / daily.all;
    if (own.exposure == 0 || own.short_daily.mean <= 0) {
      total += own.split({1, share * mean, 0});
      continue;
    }
    const Cumulants exposed = Cumulants::of(own.exposed(own.exposure));
    const double wanted = exposed.mean + share * mean;
    const double variance =
        exposed.variance + share * share * (square - mean * mean) + share * (1 - share) * scatter;
    total +=
        own.split(over(Approximation(Term{wanted, std::max(variance / wanted, 1.0)}), own.last));
  }
  return total * shortfall.chance;
}

}  // namespace pws
