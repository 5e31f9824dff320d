#include "pws/buying/position_cost.hpp"

#include <array>
#include <cmath>
#include <utility>

#include "pws/model/shortage.hpp"

namespace pws {
namespace {

constexpr double kInfinite = std::numeric_limits<double>::infinity();
constexpr double kNegligible = 2e-3;  // As a share of a unit, or of a sum.
constexpr double kSureDeviations = 3;

// Far cycles are merged into stages of about this part of their distance.
constexpr int kStagesPerDistance = 5;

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
  double deviations = 0, variances = 0;
  reach_ = 0;
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    const Region& region = item.regions[r];
    for (const DemandClass kind : kClasses) {
      const double share = item.share(day, r, kind);
      mix.add({share, item.vmr(day, r, kind)});
      reach_ += share * region.placed_day(kind == kShort ? region.daily_exposure_days() : 0, kind);
    }
    const double variance =
        item.demand(day, r, kShort).mean * region.daily_exposure_days() * item.vmr(day, r, kShort);
    variances += variance;
    deviations += std::sqrt(variance);
  }
  vmr_ = mix.term().vmr;
  unpooled_ = std::max(deviations * deviations - variances, 0.0);
}

void PositionCost::load_cover(int order_day, int next_order) {
  const int first = item_->arrival_of(order_day), end = item_->arrival_of(next_order);
  holding_ = end > first ? holding_cost(first, end, 1) / (end - first) : item_->holding_cost;
  cover_.clear();
  cover_start_ = order_day;
  cover_end_ = end;
  cover_days_ = end - first;
  ample_ = kInfinite;
  cover_sum_ = cover_last_ = 0;
  for (int day = first; day < end; ++day) cover_sum_ += cover_last_ = covered(day);
}

double PositionCost::covered(int day) {
  return std::max(placed(cover_start_, day + 1 + reach_), 0.0);
}

const Approximation& PositionCost::cover(int days_back) {
  if (days_back == std::ssize(cover_)) {
    const int day = cover_end_ - 1 - days_back;
    Cumulants demand = Cumulants::of({covered(day), vmr_});
    demand.variance += unpooled_;
    if (item_->lead_time_varies()) {
      demand.variance += std::pow(item_->lead_days_sd() * placed(day, day + 1), 2);
    }
    cover_.emplace_back(demand);
  }
  return cover_[days_back];
}

// The plan's level may be above the pooled stock's best: for the regions, a fill rate or a
// planner's floor. Later cycles are taken to be bought up to the higher of the two.
void PositionCost::fit_to_level(std::int64_t level) {
  shift_ = 0;
  blur_ = margin_ = usual_cover_ = 0;
  if (cover_days_ == 0) return;  // A late order that arrives with the next, at a closed primary.
  const double days = cover_days_;
  const double allowed = days * holding_ / (holding_ + late_);
  // The days short fall about exponentially, so a bracket and one interpolation find the best.
  auto step = static_cast<std::int64_t>(std::sqrt(cover_last_ * vmr_) / 3) + 1;
  const std::int64_t narrow = step;
  std::int64_t low = level, best = level;
  double at_low = days_short(level), at_best = at_low;
  for (; at_best > allowed; step *= 2) {
    low = std::exchange(best, best + step);
    at_low = std::exchange(at_best, days_short(best));
  }
  for (; at_low <= allowed; step *= 2) {
    best = std::exchange(low, low - step);
    at_best = std::exchange(at_low, low < 0 ? days : days_short(low));
  }
  while (best - low > narrow) {
    const std::int64_t middle = low + (best - low) / 2;
    const double found = days_short(middle);
    (found <= allowed ? best : low) = middle;
    (found <= allowed ? at_best : at_low) = found;
  }
  if (best - low > 1 && at_best > 0) {
    const double part = std::log(at_low / allowed) / std::log(at_low / at_best);
    best = low + static_cast<std::int64_t>(std::ceil(part * static_cast<double>(best - low)));
  }
  shift_ = std::max<std::int64_t>(level - best, 0);
  blur_ = units_short(static_cast<double>(best + shift_)) / allowed;
  margin_ = static_cast<double>(best + shift_) + blur_ - cover_last_;
  usual_cover_ = cover_last_;
}

// Shortages fall at the end of a cycle, so these sums start there and stop early.
double PositionCost::days_short(std::int64_t position) {
  double sum = 0;
  for (int back = 0; back < cover_days_; ++back) {
    const double chance = cover(back).over(static_cast<double>(position)).chance;
    if (chance <= kNegligible * sum) break;
    sum += chance;
  }
  return sum;
}

double PositionCost::units_short(double position) {
  if (position >= ample_) return 0;
  const double negligible = kNegligible * holding_ / late_;
  double sum = 0;
  for (int back = 0; back < cover_days_; ++back) {
    const double units = cover(back).over(position).mean;
    sum += units;
    if (units < negligible + kNegligible * sum) break;
  }
  if (sum >= negligible) return sum;
  ample_ = position;
  return 0;
}

double PositionCost::this_cycle(std::int64_t position) {
  const auto pooled = static_cast<double>(position);
  const double held = cover_days_ * pooled - cover_sum_;
  return holding_ * held + (holding_ + late_) * units_short(pooled);
}

double PositionCost::later(std::int64_t position) {
  const auto units = static_cast<double>(position);
  double cost = terms_->unit_cost[item_->index] * unsold(position);
  for (std::size_t k = 0; k < stages_.size() || add_stage(); ++k) {
    Stage& stage = stages_[k];
    if (units < stage.mean - kSureDeviations * stage.deviation) break;
    double excess = units - stage.mean;
    if (units < stage.surely_above) {
      const double short_of = stage.absorbed.over(units).mean;
      if (short_of < kNegligible * excess) stage.surely_above = units;
      excess += short_of;
    }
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
                                  static_cast<double>(staged_until_ - first) / (second - first)),
                     kInfinite});
  return true;
}

double PositionCost::unsold(std::int64_t position) {
  const auto units = static_cast<double>(position);
  double mean = 0;
  // Mostly a few weeks show that all will sell, and the rest of the forecast is not read.
  for (int end = origin_ + static_cast<int>(placed_.size()) - 1;; end += kWeekDays) {
    mean = placed(day_, std::min(end, horizon_));
    if (units <= mean - (kSureDeviations + 1) * std::sqrt(std::max(mean, 0.0) * vmr_)) return 0;
    if (end >= horizon_) break;
  }
  return std::max(units - mean + Approximation(Term{mean, vmr_}).over(units).mean, 0.0);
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
void PositionCost::read_on() {
  std::array<double, 4 * kWeekDays> means;
  const int first = origin_ + static_cast<int>(placed_.size()) - 1;
  const int from = item_->forecast_day(first);
  const int count = std::min<int>(means.size(), item_->days - from);
  item_->catalogue->mean.read(item_->index, from, 0, std::span(means).first(count));
  placed_.resize(placed_.size() + count);
  double* const sums = &placed_[first - origin_];
  const std::int64_t on_sale = terms_->last_sale_day[item_->index] - first;
  for (int d = 0; d < count; ++d) sums[d + 1] = sums[d] + (d <= on_sale ? means[d] : 0);
}

}  // namespace pws
