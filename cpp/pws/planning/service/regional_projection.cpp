#include "pws/planning/service/regional_projection.hpp"

#include <algorithm>
#include <cmath>

#include "pws/model/shortage.hpp"

namespace pws {

void RegionalProjection::load_demand(const Item& item, int first, int end) {
  const double total = item.mean(first, end);
  const auto daily_demand = [&](int r, DemandClass kind) -> Term {
    if (!item.catalogue->mix_varies()) {
      return {total / (end - first) * item.share(0, r, kind), item.vmr(0, r, kind)};
    }
    const Term sum = item.demand_over(first, end, total, r, kind).term();
    return {sum.mean / (end - first), sum.vmr};
  };
  demands_.clear();
  daily = {};
  double variance = 0;
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    const Region& region = item.regions[r];
    const double long_first = region.ships_first() == kLong ? 1 : -1;
    const RegionDemand own{
        daily_demand(r, kShort), daily_demand(r, kLong), region.exposure_days(), {}, long_first};
    demands_.push_back(own);
    daily += {own.rate(), own.short_daily.mean};
    for (const Term& term : {own.short_daily, own.long_daily}) variance += term.mean * term.vmr;
  }
  vmr_ = daily.all > 0 ? variance / daily.all : 1;
}

void RegionalProjection::load(const Item& item, int first, int end) {
  const ServiceParameters& fitted = *(fitted_ = &item.parameters().service);
  load_demand(item, first, end);
  pack_ = static_cast<double>(item.transfer_pack);
  usual = last = {};
  double held = 0;
  mean_transit = 0;
  const double days = end - first, most_saved = item.backorder_cost + item.holding_cost;
  const double short_days = item.usual_shortfall();
  const double usual_price = fitted.usual_price * std::pow(short_days, fitted.shortfall_power);
  const double last_price = fitted.last_price / std::pow(days, fitted.cycle_power);
  // The longer the lead time and the cycle, the earlier a shortage can be seen coming.
  const double low_days =
      fitted.low_days * std::sqrt((1 + item.usual_lead_days()) * std::sqrt(days));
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
    const double stay = target / own.rate(), linger = stay / (stay + fitted.half_price_stay * days);
    const double others = 1.001 - own.rate() / daily.all;
    const double short_share = own.short_daily.mean / own.rate();
    const double price = usual_price * linger * std::pow(others, fitted.others_power) *
                         std::pow(short_share, fitted.short_share_power);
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
    const double on_hand = usual.safety_stock + usual.backlog.all - held;
    mean_transit += on_hand * region.transit_days();
    held += on_hand;
  }
  mean_transit = held > 1e-9 ? std::max(mean_transit / held, 0.0) : 0;

  // From `usual` to `last`, lateness grows about exponentially. Half of the rise, over a shorter
  // stretch, makes as many units late.
  const double rise = std::log((last.missed.all + 1e-12) / (usual.missed.all + 1e-12));
  const double steep = rise > 1e-3 ? 2 / rise - 2 / std::expm1(rise) : 1;
  const double onset = fitted.low_surplus * (usual.safety_stock - last.safety_stock) +
                       fitted.low_deviations * std::sqrt(daily.all * vmr_) + pack_ - 1;
  low = std::max(steep * onset * days / (days + 0.5), 0.0);
}

// Packs are sent while their units' mean chance of being needed is above `chance`.
RegionalProjection::Holding RegionalProjection::refill(const Approximation& exposed, double chance,
                                                       double target) const {
  if (pack_ == 1) return {std::clamp(exposed.level(chance) + fitted_->round_up, 0.0, target), 1};
  const auto needed = [&](double position) { return over(exposed, {position, 1}).chance; };
  double taken = 0, refused = target;
  while (refused - taken > 0.05) {
    const double middle = (taken + refused) / 2;
    (needed(middle) > chance ? taken : refused) = middle;
  }
  // The price varies from day to day, so a first pack that is a close call is sent at times.
  const double odds =
      std::pow(fitted_->first_pack_bonus * needed(0) / (chance + 1e-12), fitted_->pack_odds_power);
  return {std::max(std::min(taken + 0.5, target), 1.0), target > 0 ? odds / (1 + odds) : 0};
}

// Summed over a range of positions, each moment of the excess is the fall in the next one.
Excess RegionalProjection::over(const Approximation& demand, Holding holding) const {
  const Excess from = demand.over(holding.least);
  if (pack_ == 1) return from;
  const Excess to = demand.over(holding.least + pack_), none = demand.over(0);
  const double chance = std::max(from.mean - to.mean, 0.0) / pack_;
  const double excess = (std::max(from.square - to.square, 0.0) / pack_ + chance) / 2;
  return {std::lerp(none.chance, chance, holding.stocked),
          std::lerp(none.mean, excess, holding.stocked)};
}

// A day's short orders are served last, and the long ones due that day just before them.
void RegionalProjection::add(Phase& phase, const RegionDemand& own, const Approximation& exposed,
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
  phase.safety_stock += mean(holding) - own.exposed(own.exposure).mean;
  phase.backlog += split(own, evening);
  phase.missed += Units{short_missed + long_missed, short_missed};
}

// A growing backlog takes each class in proportion, but reaches the one served last half a day
// sooner, or a little more in a busy region.
Units RegionalProjection::split(const RegionDemand& own, const Excess& backlog) const {
  const Term long_daily = own.long_daily;
  const double days = 0.5 + fitted_->busy_days * long_daily.mean /
                                (long_daily.mean + fitted_->busy_lumps * long_daily.vmr);
  const double sooner = own.long_first * backlog.chance * long_daily.mean * days;
  return {backlog.mean, own.short_daily.mean / own.rate() *
                            (backlog.mean + std::clamp(sooner, -backlog.mean, backlog.mean * 4))};
}

Units RegionalProjection::backlog(const Excess& shortfall) const {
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
      total += split(own, {1, share * mean, 0});
      continue;
    }
    const Cumulants exposed = Cumulants::of(own.exposed(own.exposure));
    const double wanted = exposed.mean + share * mean;
    const double variance =
        exposed.variance + share * share * (square - mean * mean) + share * (1 - share) * scatter;
    total +=
        split(own, over(Approximation(Term{wanted, std::max(variance / wanted, 1.0)}), own.last));
  }
  return total * shortfall.chance;
}

}  // namespace pws
