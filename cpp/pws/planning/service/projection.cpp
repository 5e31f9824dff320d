#include "pws/planning/service/projection.hpp"

#include <algorithm>
#include <cmath>

namespace pws {

Units Service::fill_rates() const {
  const auto rate = [](double missed, double of) {
    return of > 0 ? std::clamp(1 - missed / of, 0.0, 1.0) : 1;
  };
  return {rate(late.all, due.all), rate(late.short_class, due.short_class)};
}

void Projection::load_item(const Item& item) {
  item_ = &item;
  lead_time_.load(item);
  const int days = item.days + lead_time_.longest() - item.lead_days;
  profile_.load(item, 0, days + item.longest_exposure + 1);
  // exposed_[t + 1] is the mean of the regions' A on day t.
  exposed_.assign(days + 1, 0);
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    const auto [scale, offset] = profile_.short_demand(r).mean;
    for (int ahead = 0; ahead < item.regions[r].exposure_days; ++ahead) {
      const double* const mean = profile_.from({scale, offset}, ahead);
      for (int t = 0; t <= days; ++t) exposed_[t] += scale * mean[t];
    }
  }
}

void Projection::load_plan(int first_cycle, std::span<const CyclePlan> plans) {
  const Item& item = *item_;
  if (stages_.size() < plans.size()) stages_.resize(plans.size());
  for (int k = 0; k < std::ssize(plans); ++k) {
    Stage& stage = stages_[k];
    const int cycle = stage.cycle = first_cycle + k;
    stage.days = item.order_days[cycle + 1] - item.order_days[cycle];
    if (k == 0) {
      stage.position.open(item, plans[k]);
    } else {
      profile_.placed(item.order_days[cycle - 1], item.order_days[cycle], terms_);
      Cumulants demand;
      for (const Term& term : terms_) demand = demand + Cumulants::of(term);
      stage.position = stages_[k - 1].position;
      stage.position.advance(demand, plans[k]);
    }
    stage.cover.load(item, item.arrival_day(cycle), item.arrival_day(cycle + 1));
    load_ends(stage);
  }
}

void Projection::load_days(int cycle) {
  const Item& item = *item_;
  // Orders arrive in sequence, so one is in only if all before it are.
  const auto arrived = [&](int order, int day) {
    double chance = 1;
    for (; order >= 0 && day - item.order_days[order] < lead_time_.longest(); --order) {
      chance *= lead_time_.arrived_by(day - item.order_days[order]);
      if (chance == 0) break;
    }
    return chance;
  };
  eve_ = item.order_days[cycle] + lead_time_.shortest() - 1;
  const int count = item.order_days[cycle + 1] + lead_time_.longest() - eve_;
  profile_.leaving(item.order_days[cycle], eve_, eve_ + count - 1, count, ratios_, means_);
  days_.resize(count);
  for (int d = 0; d < count; ++d) {
    Cumulants wanted{exposed_[eve_ + d + 1], 0, 0};
    for (std::size_t k = 0; k < ratios_.size(); ++k) {
      wanted = wanted + Cumulants::of({means_[k * count + d], ratios_[k]});
    }
    days_[d] = item.lead_days_sd == 0
                   ? Day{wanted, d > 0 ? 1.0 : 0.0, 0}
                   : Day{wanted, arrived(cycle, eve_ + d), arrived(cycle + 1, eve_ + d)};
  }
}

void Projection::load_ends(Stage& stage) {
  load_days(stage.cycle);
  stage.opening = days_.front().wanted, stage.closing = days_.back().wanted;
  if (item_->lead_days_sd == 0) return;
  Mixture opening, closing;
  for (std::size_t d = 0; d < days_.size(); ++d) {
    const Day &day = days_[d], next = d + 1 < days_.size() ? days_[d + 1] : Day{{}, 1, 1};
    opening.add(next.arrived - day.arrived, day.wanted);
    closing.add(next.replaced - day.replaced, day.wanted);
  }
  stage.opening = opening.cumulants(), stage.closing = closing.cumulants();
}

Projection::Evening Projection::evening(const Stage& stage, const Cumulants& wanted, double extra) {
  const Cover& cover = stage.cover;
  const auto [empty, low] = stage.position.shortfalls(wanted, cover.last.spare - extra, cover.low);
  return {cover.usual.backlog * (1 - empty.chance) + cover.backlog(empty), low.mean - empty.mean,
          empty.mean};
}

// What is late is the growth of the backlog, and what the daily refills take off it.
void Projection::add_service(int k, double extra, Service& service) const {
  const Stage& stage = stages_[k];
  const Cover& cover = stage.cover;
  if (cover.daily.all <= 0) return;
  const Evening open = evening(stage, stage.opening, extra);
  const Evening close = evening(stage, stage.closing, extra);
  const double days_low = std::clamp((close.low - open.low) / cover.daily.all, 0.0, stage.days);
  const double days_refilled =
      std::clamp(stage.days - (close.empty - open.empty) / cover.daily.all, 0.0, stage.days);
  service.due += cover.daily * stage.days;
  service.always_late += cover.usual.missed * stage.days;
  service.late += close.backlog - open.backlog + cover.usual.missed * days_refilled +
                  (cover.last.missed - cover.usual.missed) * (days_low / 2);
}

double Projection::add_stock(int k, std::span<double> by_day, std::vector<double>& in_stock) {
  const Item& item = *item_;
  const Stage& stage = stages_[k];
  const Cover& cover = stage.cover;
  const auto shortfall = [&](const Cumulants& wanted) {
    return stage.position.shortfalls(wanted, cover.last.spare, 0)[0];
  };
  // With the primary short by m on average, the regions have about full / (1 + m drain)^2 on hand.
  // The last day sets the rate.
  const double usual = cover.usual.spare + cover.usual.backlog.all;
  const double full = cover.last.spare + cover.last.backlog.all;
  const Excess close = shortfall(stage.closing);
  double drain = 0;
  if (close.chance > 1e-6 && close.mean > 0 && full > 0) {
    const double left = cover.last.spare + (cover.backlog(close).all - close.mean) / close.chance;
    drain = (1 / std::sqrt(std::clamp(left / full, 1e-6, 1.0)) - 1) * close.chance / close.mean;
  }

  const int first = item.arrival_day(stage.cycle), end = item.arrival_day(stage.cycle + 1);
  const int lag = static_cast<int>(cover.transit_days);
  const auto add = [&](int day, double primary, double regional) {
    if (day < item.arrival_day(0) || day >= item.arrival_day(item.cycles())) return;
    by_day[day] += primary;
    const double later = regional * (cover.transit_days - lag);
    if (day + lag < item.days) by_day[day + lag] += regional - later;
    if (day + lag + 1 < item.days) by_day[day + lag + 1] += later;
  };
  load_days(stage.cycle);
  in_stock.resize(end - first);
  for (int day = eve_ + 1; day < eve_ + std::ssize(days_); ++day) {
    const Day& today = days_[day - eve_];
    const Excess empty = shortfall(today.wanted);
    const double weight = today.arrived - today.replaced, stocked = 1 - empty.chance;
    const double worn = 1 + drain * empty.mean / (empty.chance + 1e-12);
    const double regional = weight * (stocked * usual + empty.chance * full / (worn * worn));
    const double primary = weight * (stage.position.mean() - today.wanted.mean + empty.mean -
                                     stocked * cover.usual.spare - empty.chance * cover.last.spare);
    add(day, primary, regional);
    // Deliveries that are late or early at the plan's ends bring in a like cycle from beyond it.
    if (stage.cycle == 0 && day >= end) add(day - (end - first), primary, regional);
    if (stage.cycle == item.cycles() - 1 && day < first) add(day + end - first, primary, regional);
    if (day >= first && day < end) in_stock[day - first] = stocked;
  }
  if (cover.daily.all <= 0) return 0;
  const double saved = (close.chance - shortfall(stage.opening).chance) / cover.daily.all;
  return std::max(saved, 0.02 * std::min(1 / cover.daily.all,
                                         stage.days / (1 + std::sqrt(stage.closing.variance))));
}

}  // namespace pws
