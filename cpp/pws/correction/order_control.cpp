#include "pws/correction/order_control.hpp"

#include <bit>
#include <utility>

#include "pws/demand/distribution.hpp"
#include "pws/model/shortage.hpp"

namespace pws {
namespace {

// Stock beyond a table's end counts for no surprise, which keeps the average at zero.
constexpr double kRarity = 12, kLongestTable = 4096;

// Numbers with the same exponent and six leading bits are within 1.6% of each other.
std::uint64_t leading_bits(double value) { return std::bit_cast<std::uint64_t>(value) >> 46; }

}  // namespace

void OrderControlVariate::load(const Item& item) {
  item_ = &item;
  const int first = item.order_days[0];
  days_ = item.arrival_day(item.cycles()) + item.longest_exposure - first;
  cells_.clear();
  excesses_.clear();
  miss_days_.clear();
  tables_.assign(1, {});  // For days without demand.
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    for (const DemandClass kind : kClasses) {
      checkpoint();
      shared_.clear();
      Term last{-1, 1};
      DayTable cell;
      TermSum sum;
      for (int day = first; day < first + days_; ++day) {
        const Term demand = item.demand(day, r, kind);
        if (demand.mean <= 0) {
          cell = {};
        } else if (demand.mean != last.mean || demand.vmr != last.vmr) {
          const std::uint64_t key = leading_bits(demand.mean) << 32 | leading_bits(demand.vmr);
          const auto [found, is_new] =
              shared_.try_emplace(key, static_cast<std::uint32_t>(tables_.size()));
          if (is_new) tables_.push_back(tabulate(demand));
          cell = {found->second, static_cast<float>(demand.mean / tables_[found->second].mean)};
        }
        last = demand;
        sum.add(demand);
        cells_.push_back(cell);
      }
      if (kind == kShort)
        miss_days_.push_back(miss_days(item.regions[r], {sum.mean / days_, sum.term().vmr}));
    }
  }
}

OrderControlVariate::ExcessTable OrderControlVariate::tabulate(Term demand) {
  const double reach = surely_below(demand.mean, demand.mean * demand.vmr, demand.vmr, kRarity);
  // Orders that come by the dozen each day hold little surprise.
  const double size = demand.mean > 24 * demand.vmr ? 0 : std::min(reach, kLongestTable);
  const ExcessTable table{demand.mean, excesses_.size(), static_cast<std::size_t>(size)};
  excesses_.resize(table.offset + table.size);
  const std::span<double> values = std::span(excesses_).subspan(table.offset);
  if (!values.empty()) Distribution(demand).tabulate(0, values);
  double excess = demand.mean, tail = 1;
  for (double& value : values) {
    tail -= std::exchange(value, excess);
    excess = std::max(excess - tail, 0.0);
  }
  return table;
}

void OrderControlVariate::open(const Path& path) {
  path_ = &path;
  const Item& item = *item_;
  const int end = item.arrival_day(item.cycles());
  next_delivery_.resize(end);
  answer_day_.resize(end);
  int next = end, cycle = item.cycles();
  for (int day = end - 1; day >= item.order_days[0]; --day) {
    while (cycle > 0 && item.order_days[cycle - 1] > day) --cycle;
    // A purchase that is still to be placed counts as sure, since these orders may bring it about.
    answer_day_[day] = std::max(item.earliest_arrival(item.order_days[cycle]), day + 1);
    next_delivery_[day] = std::min(next, answer_day_[day]);
    if (path.received(kPrimary)[day] > 0) next = day;
  }
}

inline void OrderControlVariate::meet(Path::Row placed, int row, int placed_day, std::int64_t stock,
                                      double wait, Surprise& surprise) const {
  const int offset = placed_day - item_->order_days[0];
  const DayTable cell = cells_[static_cast<std::size_t>(row) * days_ + offset];
  const ExcessTable& table = tables_[cell.table];
  stock = std::max<std::int64_t>(stock, 0);
  if (static_cast<std::size_t>(stock) >= table.size) return;
  const double beyond = static_cast<double>(std::max<std::int64_t>(placed[offset] - stock, 0)) -
                        cell.scale * excesses_[table.offset + stock];
  surprise.units += beyond;
  surprise.unit_days += beyond * wait;
}

OrderControlVariate::Surprise OrderControlVariate::at_region(Path::Row placed, int r, int first,
                                                             int end) const {
  const Region& region = item_->regions[r];
  const Path::Row net = path_->net(1 + r), received = path_->received(1 + r);
  const Path::Row served_first = path_->due(r, kLong);
  Surprise surprise;
  for (int day = region.landing_day(first); day < region.landing_day(end); ++day) {
    const int placed_day = region.placed_day(region.leave_by(day, kShort), kShort);
    // With next to no lead time, the first orders that fall due are from before the path began.
    if (placed_day <= item_->order_days[0]) continue;
    const std::int64_t stock = net[day - 1] + received[day] - served_first[day];
    meet(placed, 2 * r + kShort, placed_day, stock, miss_days_[r], surprise);
  }
  return surprise;
}

OrderControlVariate::Surprise OrderControlVariate::at_primary(Path::Row placed, int r,
                                                              DemandClass kind, int first,
                                                              int end) const {
  const Item& item = *item_;
  const Region& region = item.regions[r];
  const Path::Row net = path_->net(1 + r), primary = path_->net(kPrimary);
  const Path::Row delivered = path_->received(kPrimary);
  const int start = item.order_days[0];
  Surprise surprise;
  for (int day = std::max(first, region.leave_day(start, kind)); day < end; ++day) {
    // Stock counts only up to the last day on which it cannot have answered these orders. Express
    // answers at once.
    const int placed_day = region.placed_day(day, kind);
    const int known = item.has_express ? placed_day : std::min(day, answer_day_[placed_day] - 1);
    if (std::min(known, placed_day) <= start) continue;
    // Short orders empty their region as they are placed, so its later stock would give them away.
    const std::int64_t own = net[std::min(known, placed_day) - 1];
    const std::int64_t stock =
        primary[known - 1] + delivered[known] + std::max<std::int64_t>(own, 0);
    meet(placed, 2 * r + kind, placed_day, stock, std::max(next_delivery_[placed_day] - day, 0),
         surprise);
  }
  return surprise;
}

}  // namespace pws
