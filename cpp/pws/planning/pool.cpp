#include "pws/planning/pool.hpp"

#include "pws/runtime/parallel.hpp"

namespace pws {

void Pool::load(const Item& item, bool daily) {
  profile_.load(item, item.order_days[0], item.latest_arrival(item.order_days.back()) + 1);
  due_ = 0;
  starts_.assign(1, 0);
  placed_.clear();
  const int first = item.arrival_day(0), end = item.arrival_day(item.cycles());
  for (int cycle = 0; cycle < item.cycles(); ++cycle) {
    const int ordered = item.order_days[cycle], next = item.order_days[cycle + 1];
    const int eve = std::max(item.earliest_arrival(ordered), first) - 1;
    const int last = std::min(item.latest_arrival(next), end) - 1, count = last - eve + 1;
    const auto covered = [&](int day) -> double {
      if (day <= eve || day > last) return 0;
      if (!item.lead_time_varies()) return 1;
      return item.cycle_arrived_by(cycle, day) - item.cycle_arrived_by(cycle + 1, day);
    };
    profile_.leaving(ordered, eve, last, count, ratios_, means_);
    std::size_t kept = starts_.back();
    for (int day = eve; day <= last; ++day) {
      const double chance = covered(day), closing = chance - covered(day + 1);
      if (closing == 0 && !daily) continue;
      terms_.clear();
      for (std::size_t k = 0; k < ratios_.size(); ++k) {
        terms_.push_back({means_[k * count + day - eve], ratios_[k]});
      }
      if (kept == evenings_.size()) evenings_.emplace_back();
      Evening& evening = evenings_[kept++];
      evening.day = day;
      evening.covered = chance;
      evening.closing = closing;
      evening.demand.load(terms_);
      due_ += closing * evening.demand.mean();
    }
    starts_.push_back(kept);
    profile_.placed(ordered, next, terms_);
    TermSum placed;
    for (const Term& term : terms_) placed.add(term);
    placed_.push_back(placed.term());
  }
  const auto [mean, vmr] = std::ranges::max(placed_, {}, &Term::mean);
  const bool suffices = static_cast<double>(item.min_order) > mean + std::sqrt(mean * vmr);
  lot_ = suffices ? item.purchase_quantity(1) : item.case_pack;
}

void Pool::positions(std::span<const std::int64_t> levels, double stranded,
                     std::vector<double>& out) const {
  out.resize(levels.size());
  double carried = 0;
  for (std::size_t k = 0; k < levels.size(); ++k) {
    out[k] = static_cast<double>(levels[k]) + carried - stranded;
    if (k + 1 == levels.size()) break;
    const auto [mean, vmr] = placed_[k];
    const double room = carried + static_cast<double>(levels[k] - levels[k + 1]);
    const bool used_up = room <= std::max(surely_above(mean, mean * vmr, 6), 1e-3);
    carried = used_up ? 0 : room - mean + Approximation(placed_[k]).over(room).mean;
  }
}

double Pool::sum(int cycle, double position, double Evening::* weight) const {
  double total = 0;
  for (const Evening& evening : evenings(cycle)) {
    if (evening.*weight != 0)
      total += evening.*weight * evening.demand(position, static_cast<double>(lot_));
  }
  return total;
}

double Pool::late_share(std::span<const std::int64_t> levels, double stranded) const {
  positions(levels, stranded, positions_);
  double units = 0;
  for (int cycle = 0; cycle < std::ssize(levels); ++cycle) units += late(cycle, positions_[cycle]);
  return due_ > 1e-12 ? std::clamp(units / due_, 0.0, 1.0) : 0;
}

}  // namespace pws
