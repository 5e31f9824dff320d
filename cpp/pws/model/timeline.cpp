#include "pws/model/timeline.hpp"

#include <cmath>
#include <numbers>

#include "pws/model/search.hpp"

namespace pws {

void RegionTimeline::load(const Catalogue& catalogue, std::int64_t primary, int region,
                          int longest_wait) {
  const auto days = [&](const Field& field) { return static_cast<int>(field(primary, region)); };
  served = catalogue.serves(primary, region) != 0;
  transit_ = served ? days(catalogue.transit_days) : 0;
  return_ =
      std::isnan(catalogue.return_days(primary, region)) ? transit_ : days(catalogue.return_days);
  lag_ = transit_ > 0 ? days(catalogue.dispatch_lag_days) : 0;
  const auto wait = [&](int wanted) { return std::max(std::min(wanted, longest_wait), lag_); };
  const int slack = days(catalogue.short_window_days) - transit_;
  exposure_ = std::max(lag_ - slack, 0);
  wait_[kShort] = wait(slack);
  wait_[kLong] = wait(lag_ + days(catalogue.grace_days));
  promise_[kShort] = wait_[kShort] + transit_ - exposure_;
  promise_[kLong] = wait_[kLong] + transit_;
  dispatch_ = {};
  if (catalogue.has_calendars && transit_ > 0) {
    dispatch_ = {days(catalogue.dispatch_days), catalogue.weekday};
  }
}

const RegionTimeline& RegionTimeline::one_day() {
  static const RegionTimeline timeline = [] {
    RegionTimeline region;
    region.exposure_ = 1;
    return region;
  }();
  return timeline;
}

void Timeline::load_lead_time(const Catalogue& catalogue, std::int64_t item) {
  lead_days_ = static_cast<int>(catalogue.lead_days(item));
  lead_days_sd_ = catalogue.lead_days_sd(item);
  const int spread = static_cast<int>(std::ceil(kLeadTimeDeviations * lead_days_sd_));
  shortest_lead_ = std::max(lead_days_ - spread, 0);
  lead_chances_.clear();
  for (int lead = shortest_lead_; lead < lead_days_ + spread; ++lead) {
    const double z = (lead + 0.5 - lead_days_) / lead_days_sd_;
    lead_chances_.push_back(0.5 * std::erfc(-z / std::numbers::sqrt2));
  }
  supplier_ = primary_ = {};
  base_days_ = 1;
  if (catalogue.has_calendars) {
    const auto whole = [&](const Field& field) { return static_cast<int>(field(item)); };
    supplier_ = {whole(catalogue.work_days), catalogue.weekday,
                 catalogue.closures_of(whole(catalogue.closer))};
    primary_ = {kEveryDay, 0, catalogue.closures_of(whole(catalogue.primary))};
    base_days_ = catalogue.calendar(item).empty() ? whole(catalogue.base_days) : 1;
    base_day_ = whole(catalogue.base_day);
  }
  closes_ = !supplier_.always() || !primary_.always();
  moves_ = closes_ || base_days_ > 1;
}

void Timeline::load_order_days(const Catalogue& catalogue, std::int64_t item, int exposure) {
  days = catalogue.days;
  longest_exposure = exposure;
  listed_ = catalogue.calendar(item);
  const auto forecast_needed = [&](int next_order) { return arrival_of(next_order) + exposure; };
  cycle_ = listed_.empty() ? static_cast<int>(catalogue.cycle_days(item)) : 0;
  first_ = listed_.empty() ? static_cast<int>(catalogue.first_order_day(item)) : 0;
  if (moves_) return load_moved_order_days();
  const auto order_day = [&](std::size_t k) {
    return static_cast<int>(listed_.empty() ? first_ + k * cycle_ : listed_[k]);
  };
  days_needed = forecast_needed(order_day(1));
  order_days.assign(1, order_day(0));
  for (std::size_t k = 1; k != listed_.size() && forecast_needed(order_day(k)) <= days; ++k) {
    order_days.push_back(order_day(k));
  }
}

void Timeline::load_moved_order_days() {
  // An order that was due before day 0 may have been moved past it.
  const int start = listed_.empty() && first_ < cycle_ ? 0 : own_day(0);
  order_days.assign(1, placed_after(start - 1));
  int next = placed_after(order_days[0]);
  days_needed = arrival_of(next) + longest_exposure;
  for (; arrival_of(next) + longest_exposure <= days; next = placed_after(next)) {
    order_days.push_back(next);
    if (!listed_.empty() && next >= listed_.back()) break;
  }
}

int Timeline::own_day(int number) const {
  if (listed_.empty()) return first_ + number * cycle_;
  const int last = static_cast<int>(listed_.size()) - 1, near = std::clamp(number, 0, last - 1);
  return static_cast<int>(listed_[near] + (number - near) * (listed_[near + 1] - listed_[near]));
}

int Timeline::moved(int own_day) const {
  return supplier_.from(own_day + modulo(base_day_ - own_day, base_days_));
}

int Timeline::moved_after(int day) const {
  const int guess = listed_.empty() ? (day - first_) / cycle_ + 1 : 0;
  return moved(own_day(least_where(guess, [&](int n) { return moved(own_day(n)) > day; })));
}

int Timeline::placed_after(int day) const {
  int order = moved_after(day);
  while (!primary_.always() && arrival_of(moved_after(order)) == arrival_of(order)) {
    order = moved_after(order);
  }
  return order;
}

int Timeline::search_order_day(int arrival_day, int lead) const {
  const auto too_late = [&](int day) { return arrival(day, lead) > arrival_day; };
  return least_where(arrival_day - lead + 1, too_late) - 1;
}

int Timeline::drawn_arrival(int order_day, double uniform) const {
  const auto found = std::ranges::upper_bound(lead_chances_, uniform);
  return arrival(order_day, shortest_lead_ + static_cast<int>(found - lead_chances_.begin()));
}

double Timeline::arrived_by(int order_day, int day) const {
  if (day < earliest_arrival(order_day)) return 0;
  if (day >= latest_arrival(order_day)) return 1;
  if (!closes_) return lead_chances_[day - earliest_arrival(order_day)];
  const auto too_long = [&](int extra) {
    return extra > 0 && arrival(order_day, shortest_lead_ + extra) > day;
  };
  return lead_chances_[least_where(1, too_long) - 1];
}

double Timeline::cycle_arrived_by(int cycle, int day) const {
  double chance = 1;
  for (; cycle >= 0 && chance > 0 && day < latest_arrival(order_days[cycle]); --cycle) {
    chance *= arrived_by(order_days[cycle], day);
  }
  return chance;
}

int Timeline::cycle_on(int day) const {
  const auto later = std::upper_bound(order_days.begin(), order_days.end() - 1, day);
  return std::max(static_cast<int>(later - order_days.begin()) - 1, 0);
}

bool Timeline::is_order_day(int day) const {
  if (day >= order_days[0]) return std::ranges::binary_search(order_days, day);
  if (moves_) return placed_after(day - 1) == day;
  return (order_days[0] - day) % cycle_days(0) == 0;
}

int Timeline::order_after(int day) const {
  const auto after = std::ranges::upper_bound(order_days, day);
  if (after != order_days.begin() && after != order_days.end()) return *after;
  if (moves_) return placed_after(day);
  const bool early = after == order_days.begin();
  const int anchor = early ? order_days.front() : order_days.back();
  const int interval = cycles() == 0 ? 1 : cycle_days(early ? 0 : cycles() - 1);
  return day + interval - ((day - anchor) % interval + interval) % interval;
}

bool Timeline::is_unplanned_order_day(int day) const {
  if (day < order_days.back()) return false;
  if (moves_) {
    const int last = listed_.empty() ? day : placed_after(static_cast<int>(listed_.back()) - 1);
    return day <= last && placed_after(day - 1) == day;
  }
  if (!listed_.empty()) return std::ranges::binary_search(listed_, day);
  return (day - order_days.back()) % cycle_days(0) == 0;
}

}  // namespace pws
