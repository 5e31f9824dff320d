#include "pws/buying/position_cost.hpp"

#include <cmath>
#include <utility>

#include "pws/model/shortage.hpp"

namespace pws {
namespace {

constexpr int kYearDays = 365;
constexpr double kNegligible = 1e-5;  // Of a unit.
constexpr double kSureDeviations = 4;

// Far cycles are merged into stages of about this part of their distance.
constexpr int kStagesPerDistance = 5;

// E (units - X)+
double left_over(const Approximation& demand, double mean, double units) {
  return std::max(units - mean + demand.over(units).mean, 0.0);
}

}  // namespace

void PositionCost::load(const Item& item, const BuyingTerms& terms, int day, std::int64_t level) {
  item_ = &item;
  terms_ = &terms;
  day_ = day;
  next_order_ = staged_until_ = item.order_after(day);
  horizon_ = std::max(day + kYearDays, item.days);
  stages_.clear();

  const int cycle = item.cycle_on(day), ordered = item.order_days[cycle];
  origin_ = std::min(ordered, day);
  placed_.assign(1, 0);
  late_ = planned_backorder_cost(item, cycle);
  load_mix(ordered);
  load_cover(ordered, item.order_days[cycle + 1]);
  fit_to_level(level);
  if (ordered != day) load_cover(day, next_order_);
}

void PositionCost::load_mix(int day) {
  const Item& item = *item_;
  TermSum mix;
  reach_ = 0;
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    const Region& region = item.regions[r];
    for (const DemandClass kind : kClasses) {
      const double share = item.share(day, r, kind);
      mix.add({share, item.vmr(day, r, kind)});
      reach_ += share * region.placed_day(kind == kShort ? region.daily_exposure_days() : 0, kind);
    }
  }
  vmr_ = mix.term().vmr;
}

void PositionCost::load_cover(int order_day, int next_order) {
  const int first = item_->arrival_of(order_day), end = item_->arrival_of(next_order);
  holding_ = end > first ? holding_cost(first, end, 1) / (end - first) : item_->holding_cost;
  cover_.clear();
  cover_sum_ = cover_last_ = 0;
  for (int day = first; day < end; ++day) {
    cover_last_ = std::max(placed(order_day, day + 1 + reach_), 0.0);
    cover_sum_ += cover_last_;
    Cumulants demand = Cumulants::of({cover_last_, vmr_});
    if (item_->lead_time_varies()) {
      demand.variance += std::pow(item_->lead_days_sd() * placed(day, day + 1), 2);
    }
    cover_.emplace_back(demand);
  }
}

// The plan's level may be above the pooled stock's best: for the regions, a fill rate or a
// planner's floor. The curve is moved up to it, so that falling short of it costs accordingly.
void PositionCost::fit_to_level(std::int64_t level) {
  const auto days = static_cast<double>(cover_.size());
  const double allowed = days * holding_ / (holding_ + late_);
  const auto enough = [&](std::int64_t y) { return y >= 0 && days_short(y) <= allowed; };
  const auto first_step = static_cast<std::int64_t>(std::sqrt(cover_last_ * vmr_) / 4) + 1;
  std::int64_t low = level - first_step, best = level;
  for (auto step = first_step; !enough(best); step *= 2) low = std::exchange(best, best + step);
  for (auto step = first_step; enough(low); step *= 2) best = std::exchange(low, low - step);
  // A fast mover's curve need not be placed to the unit.
  while (best - low > 1 + first_step / 16) {
    const std::int64_t middle = low + (best - low) / 2;
    (enough(middle) ? best : low) = middle;
  }
  shift_ = static_cast<double>(std::max<std::int64_t>(level - best, 0));
  blur_ = units_short(static_cast<double>(best)) / allowed;
  margin_ = static_cast<double>(best) + shift_ + blur_ - cover_last_;
  usual_cover_ = cover_last_;
}

// Shortages fall at the end of a cycle, so these sums start there and stop early.
double PositionCost::days_short(std::int64_t position) const {
  double sum = 0;
  for (auto day = cover_.rbegin(); day != cover_.rend(); ++day) {
    const double chance = day->over(static_cast<double>(position)).chance;
    if (chance <= kNegligible * sum) break;
    sum += chance;
  }
  return sum;
}

double PositionCost::units_short(double position) const {
  double sum = 0;
  for (auto day = cover_.rbegin(); day != cover_.rend(); ++day) {
    const double units = day->over(position).mean;
    sum += units;
    if (units * late_ < kNegligible * holding_) break;
  }
  return sum;
}

double PositionCost::this_cycle(std::int64_t position) const {
  const double pooled = static_cast<double>(position) - shift_;
  const double held = static_cast<double>(cover_.size()) * pooled - cover_sum_;
  return holding_ * held + (holding_ + late_) * units_short(pooled);
}

double PositionCost::later(std::int64_t position) {
  const auto units = static_cast<double>(position);
  double cost = terms_->unit_cost[item_->index] * unsold(position);
  for (std::size_t k = 0; k < stages_.size() || add_stage(); ++k) {
    const Stage& stage = stages_[k];
    if (units < stage.mean - kSureDeviations * stage.deviation) break;
    const double excess = left_over(stage.absorbed, stage.mean, units);
    if (excess < kNegligible) break;
    cost += stage.cost * excess;
  }
  return cost;
}

bool PositionCost::add_stage() {
  const Item& item = *item_;
  const int first = staged_until_;
  if (first >= horizon_) return false;
  const int second = item.order_after(first);
  staged_until_ = std::max(second, item.order_after(first + (first - day_) / kStagesPerDistance));
  // The cycle in the middle stands for all of the stage's.
  const double to_middle = (staged_until_ - second) / 2.0, ordered = first + to_middle;
  const double before = placed(day_, ordered);
  const double cover = std::max(placed(ordered, item.arrival_of(second) + to_middle + reach_), 0.0);
  // Safety stock grows as the root of demand. A cycle that sells next to nothing is no guide to it.
  const double scale = usual_cover_ > 0 ? std::sqrt(std::min(cover / usual_cover_, 4.0)) : 0;
  Cumulants absorbed = Cumulants::of({before, vmr_});
  absorbed.mean += std::max(cover + scale * margin_, 0.0);
  absorbed.variance += std::pow(scale * blur_, 2);
  stages_.push_back({Approximation(absorbed), absorbed.mean, std::sqrt(absorbed.variance),
                     holding_cost(item.arrival_of(first), item.arrival_of(staged_until_),
                                  static_cast<double>(staged_until_ - first) / (second - first))});
  return true;
}

double PositionCost::unsold(std::int64_t position) {
  const auto units = static_cast<double>(position);
  double mean = 0;
  // Mostly a few weeks show that all will sell, and the rest of the forecast is not read.
  for (int end = origin_ + static_cast<int>(placed_.size()) - 1;; end += kWeekDays) {
    mean = placed(day_, std::min(end, horizon_));
    if (units <= mean - kSureDeviations * std::sqrt(std::max(mean, 0.0) * vmr_)) return 0;
    if (end >= horizon_) break;
  }
  return left_over(Approximation(Term{mean, vmr_}), mean, units);
}

double PositionCost::never_buying(std::int64_t position) {
  const Approximation demand(Term{placed(day_, horizon_), vmr_});
  const double each = item_->loses_sales() ? item_->lost_sale_cost : late_ * (horizon_ - day_);
  return each * demand.over(static_cast<double>(position)).mean;
}

bool PositionCost::has_room_for(std::int64_t extra) {
  if (terms_->weeks == 0) return true;
  // Each later order is smaller by the demand since today, until the extra units are used up.
  for (int ordered = day_; item_->arrival_of(ordered) < item_->days;) {
    const double left = static_cast<double>(extra) - placed(day_, ordered);
    if (left <= 0) break;
    const int first = item_->arrival_of(ordered);
    ordered = item_->order_after(ordered);
    for (int day = first; day < item_->arrival_of(ordered); ++day) {
      if (left > terms_->room(*item_, day)) return false;
    }
  }
  return true;
}

// As in the plan, each cycle also pays for the risk that a unit is left over.
double PositionCost::holding_cost(int first, int end, double cycles) const {
  double cost = item_->holding_cost * (end - first + cycles * item_->leftover_days);
  for (int day = first; terms_->weeks > 0 && day < end; ++day) {
    cost += terms_->surcharge(*item_, day);
  }
  return cost;
}

// Past the forecast its last week repeats, until the item's last day on sale.
double PositionCost::placed_before(double day) {
  const double offset = std::max(day - origin_, 0.0);
  const auto whole = static_cast<std::size_t>(offset);
  while (placed_.size() < whole + 2) {
    const int next = origin_ + static_cast<int>(placed_.size()) - 1;
    const bool on_sale = next <= terms_->last_sale_day[item_->index];
    placed_.push_back(placed_.back() + (on_sale ? item_->mean(item_->forecast_day(next)) : 0));
  }
  const double part = offset - static_cast<double>(whole);
  return placed_[whole] + part * (placed_[whole + 1] - placed_[whole]);
}

}  // namespace pws
