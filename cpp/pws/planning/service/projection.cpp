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
  const int days = item.days_with_delay();
  profile_.load(item, 0, days + item.longest_exposure + 1);
  // exposed_[t + 1] is the mean of the regions' A on day t.
  exposed_.assign(days + 1, 0);
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    const DemandProfile::Series series = profile_.short_demand(r).mean;
    const RegionTimeline& timeline = *profile_.short_demand(r).timeline;
    for (int n = 0; n < timeline.exposure_days(); ++n) {
      const double* const mean = profile_.from(series, timeline.first_exposed_day(-1) + n);
      for (int t = 0; t <= days; ++t) exposed_[t] += series.scale * mean[t];
    }
  }
}

void Projection::load_plan(int first_cycle, std::span<const CyclePlan> plans) {
  const Item& item = *item_;
  if (stages_.size() < plans.size()) stages_.resize(plans.size());
  for (int k = 0; k < std::ssize(plans); ++k) {
    ProjectedCycle& stage = stages_[k];
    const int cycle = first_cycle + k;
    stage.cycle = cycle;
    stage.days = item.covered_days(cycle);
    if (k == 0) {
      stage.position.open(item, plans[k]);
    } else {
      profile_.placed(item.order_days[cycle - 1], item.order_days[cycle], terms_);
      Cumulants demand;
      for (const Term& term : terms_) demand = demand + Cumulants::of(term);
      stage.position = stages_[k - 1].position;
      stage.position.advance(demand, plans[k]);
    }
    stage.regions.load(item, item.arrival_day(cycle), item.arrival_day(cycle + 1));
    load_ends(stage);
    stage.late.clear();
  }
}

void Projection::load_days(int cycle) {
  const Item& item = *item_;
  eve_ = item.earliest_arrival(item.order_days[cycle]) - 1;
  const int count = item.latest_arrival(item.order_days[cycle + 1]) - eve_;
  profile_.leaving(item.order_days[cycle], eve_, eve_ + count - 1, count, ratios_, means_);
  days_.resize(count);
  for (int d = 0; d < count; ++d) {
    Cumulants wanted{exposed_[eve_ + d + 1], 0, 0};
    for (std::size_t k = 0; k < ratios_.size(); ++k) {
      wanted = wanted + Cumulants::of({means_[k * count + d], ratios_[k]});
    }
    days_[d] = {wanted, d > 0 ? 1.0 : 0.0, 0};
    if (!item.lead_time_varies()) continue;
    days_[d].arrived = item.cycle_arrived_by(cycle, eve_ + d);
    days_[d].replaced = item.cycle_arrived_by(cycle + 1, eve_ + d);
  }
}

void Projection::load_ends(ProjectedCycle& stage) {
  load_days(stage.cycle);
  stage.opening = {days_.front().wanted, {}};
  stage.closing = {days_.back().wanted, {}};
  if (!item_->lead_time_varies()) return;
  Mixture opening, closing;
  for (std::size_t d = 0; d < days_.size(); ++d) {
    const ProjectedDay &day = days_[d],
                       next = d + 1 < days_.size() ? days_[d + 1] : ProjectedDay{{}, 1, 1};
    opening.add(next.arrived - day.arrived, day.wanted);
    closing.add(next.replaced - day.replaced, day.wanted);
  }
  stage.opening.wanted = opening.cumulants();
  stage.closing.wanted = closing.cumulants();
}

Projection::Evening Projection::evening(const ProjectedCycle& stage, Eve& eve, double extra) {
  const RegionalProjection& regions = stage.regions;
  const auto [empty, low] = stage.position.shortfalls(eve.wanted, regions.last.safety_stock - extra,
                                                      regions.low, eve.spread);
  return {regions.usual.backlog * (1 - empty.chance) + regions.backlog(empty),
          low.mean - empty.mean, empty.mean};
}

// What is late is the growth of the backlog, and what the daily refills take off it.
Units Projection::late(ProjectedCycle& stage, double extra) {
  const RegionalProjection& regions = stage.regions;
  const Evening open = evening(stage, stage.opening, extra);
  const Evening close = evening(stage, stage.closing, extra);
  const double days_low = std::clamp((close.low - open.low) / regions.daily.all, 0.0, stage.days);
  const double days_refilled =
      std::clamp(stage.days - (close.empty - open.empty) / regions.daily.all, 0.0, stage.days);
  return close.backlog - open.backlog + regions.usual.missed * days_refilled +
         (regions.last.missed - regions.usual.missed) * (days_low / 2);
}

void Projection::add_service(int k, double extra, Service& service) const {
  ProjectedCycle& stage = stages_[k];
  const RegionalProjection& regions = stage.regions;
  if (regions.daily.all <= 0) return;
  auto known = std::ranges::find(stage.late, extra, &std::pair<double, Units>::first);
  if (known == stage.late.end()) known = stage.late.emplace(known, extra, late(stage, extra));
  service.due += regions.daily * stage.days;
  service.always_late += regions.usual.missed * stage.days;
  service.late += known->second;
}

double Projection::add_stock(int k, std::span<double> by_day, std::vector<double>& in_stock) {
  const Item& item = *item_;
  const ProjectedCycle& stage = stages_[k];
  const RegionalProjection& regions = stage.regions;
  Approximation spread;
  const auto shortfall = [&](const Cumulants& wanted) {
    return stage.position.shortfalls(wanted, regions.last.safety_stock, 0, spread)[0];
  };
  // With the primary short by m on average, the regions have about full / (1 + m drain)^2 on hand.
  // The last day sets the rate.
  const double usual = regions.usual.safety_stock + regions.usual.backlog.all;
  const double full = regions.last.safety_stock + regions.last.backlog.all;
  const Excess close = shortfall(stage.closing.wanted);
  double drain = 0;
  if (close.chance > 1e-6 && close.mean > 0 && full > 0) {
    const double left =
        regions.last.safety_stock + (regions.backlog(close).all - close.mean) / close.chance;
    drain = (1 / std::sqrt(std::clamp(left / full, 1e-6, 1.0)) - 1) * close.chance / close.mean;
  }

  const int first = item.arrival_day(stage.cycle), end = item.arrival_day(stage.cycle + 1);
  const auto add = [&](int day, double primary, double regional) {
    if (day < item.arrival_day(0) || day >= item.arrival_day(item.cycles())) return;
    by_day[day] += primary;
    const auto [landing, later_share] = mean_landing_day(day, regions.mean_transit);
    const double later = regional * later_share;
    if (landing < item.days) by_day[landing] += regional - later;
    if (landing + 1 < item.days) by_day[landing + 1] += later;
  };
  load_days(stage.cycle);
  in_stock.resize(end - first);
  for (int day = eve_ + 1; day < eve_ + std::ssize(days_); ++day) {
    const ProjectedDay& today = days_[day - eve_];
    const Excess empty = shortfall(today.wanted);
    const double weight = today.arrived - today.replaced, stocked = 1 - empty.chance;
    const double worn = 1 + drain * empty.mean / (empty.chance + 1e-12);
    const double regional = weight * (stocked * usual + empty.chance * full / (worn * worn));
    const double primary =
        weight * (stage.position.mean() - today.wanted.mean + empty.mean -
                  stocked * regions.usual.safety_stock - empty.chance * regions.last.safety_stock);
    add(day, primary, regional);
    // Deliveries that are late or early at the plan's ends bring in a like cycle from beyond it.
    if (stage.cycle == 0 && day >= end) add(day - (end - first), primary, regional);
    if (stage.cycle == item.cycles() - 1 && day < first) add(day + end - first, primary, regional);
    if (day >= first && day < end) in_stock[day - first] = stocked;
  }
  if (regions.daily.all <= 0) return 0;
  const double saved = (close.chance - shortfall(stage.opening.wanted).chance) / regions.daily.all;
  return std::max(saved,
                  0.02 * std::min(1 / regions.daily.all,
                                  stage.days / (1 + std::sqrt(stage.closing.wanted.variance))));
}

}  // namespace pws
