#include "pws/correction/order_control.hpp"

#include <bit>

#include "pws/demand/distribution.hpp"
#include "pws/model/shortage.hpp"

namespace pws {
namespace {

// Stock beyond a table's end counts for no surprise, which keeps the average at zero.
constexpr double kRarity = 6;
constexpr std::size_t kLongestTable = 2048;

// Tables stand at steps of the mean over the ratio, which is about the orders a day. Between steps,
// a share is right to about 0.0005. Orders that come by the dozen each day hold little surprise.
constexpr int kMostSteps = 52;
double step_of(double orders) { return 20 * (std::sqrt(1 + orders) - 1); }
double orders_at(int step) { return std::max(step * (0.1 + step / 400.0), 1e-5); }

}  // namespace

void OrderControlVariate::load(const Item& item) {
  item_ = &item;
  const int first = item.order_days[0];
  days_ = item.arrival_day(item.cycles()) + item.longest_exposure - first;
  cells_.clear();
  tables_.clear();
  excesses_.clear();
  miss_days_.clear();
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    for (const DemandClass kind : kClasses) {
      checkpoint();
      TermSum sum;
      for (int day = first; day < first + days_; ++day) {
        const Term demand = item.demand(day, r, kind);
        sum.add(demand);
        cells_.push_back(table_for(demand));
      }
      if (kind == kShort)
        miss_days_.push_back(miss_days(item.regions[r], {sum.mean / days_, sum.term().vmr}));
    }
  }
}

OrderControlVariate::DayTable OrderControlVariate::table_for(Term demand) {
  const double place = step_of(demand.mean / demand.vmr);
  if (demand.mean <= 0 || place >= kMostSteps) return {};
  const int step = static_cast<int>(place);
  // Ratios with the same exponent and eight leading bits are within 0.4% of each other.
  const auto [found, is_new] =
      tables_.try_emplace(std::bit_cast<std::uint64_t>(demand.vmr) >> 44 << 8 | step);
  if (is_new) found->second = tabulate(step, demand.vmr);
  const double high = demand.mean * (place - step);
  return {found->second, static_cast<float>(demand.mean - high), static_cast<float>(high)};
}

OrderControlVariate::ExcessTable OrderControlVariate::tabulate(int step, double vmr) {
  const double most = orders_at(step + 1) * vmr;
  const auto reach = static_cast<std::size_t>(surely_below(most, most * vmr, vmr, kRarity));
  const auto shift = static_cast<int>(std::bit_width(reach / kLongestTable));
  const ExcessTable table{static_cast<std::uint32_t>(excesses_.size()),
                          static_cast<std::uint32_t>(reach >> shift), shift};
  excesses_.resize(table.offset + table.size);
  chances_.resize(reach);
  for (const int side : {0, 1}) {
    const double mean = orders_at(step + side) * vmr, inverse = 1 / mean;
    Distribution(Term{mean, vmr}).tabulate(0, chances_);
    double excess = mean, tail = 1;
    for (std::size_t row = 0, stock = 0; row < table.size; ++row) {
      excesses_[table.offset + row][side] = static_cast<float>(excess * inverse);
      for (; stock >> shift == row; ++stock) excess -= tail -= chances_[stock];
    }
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

// The units by which a day's orders passed `stock`, less their expectation.
inline double OrderControlVariate::surprise(const DayTable& day, std::int64_t placed,
                                            std::int64_t stock) const {
  const std::int64_t line = std::max<std::int64_t>(stock, 0) >> day.table.shift;
  if (line >= day.table.size) return 0;
  const auto [low, high] = excesses_[day.table.offset + line];
  return static_cast<double>(std::max<std::int64_t>(placed - (line << day.table.shift), 0)) -
         (day.low * low + day.high * high);
}

Lateness OrderControlVariate::at_region(Path::Row placed, int r, int first, int end) const {
  const Region& region = item_->regions[r];
  const Path::Row net = path_->net(1 + r), received = path_->received(1 + r);
  const Path::Row served_first = path_->due(r, kLong);
  const DayTable* const tables = row(r, kShort);
  const int start = item_->order_days[0];
  double units = 0;
  for (int day = region.landing_day(first); day < region.landing_day(end); ++day) {
    const int offset = region.placed_day(region.leave_by(day, kShort), kShort) - start;
    // With next to no lead time, the first orders that fall due are from before the path began.
    if (offset <= 0) continue;
    const std::int64_t stock = net[day - 1] + received[day] - served_first[day];
    units += surprise(tables[offset], placed[offset], stock);
  }
  return {units, units * miss_days_[r]};
}

Lateness OrderControlVariate::at_primary(Path::Row placed, int r, DemandClass kind, int first,
                                         int end) const {
  const Region& region = item_->regions[r];
  const Path::Row net = path_->net(1 + r), primary = path_->net(kPrimary);
  const Path::Row delivered = path_->received(kPrimary);
  const DayTable* const tables = row(r, kind);
  const int start = item_->order_days[0];
  double units = 0, unit_days = 0;
  for (int day = std::max(first, region.leave_day(start, kind)); day < end; ++day) {
    // Stock counts only up to the last day on which it cannot have answered these orders. Express
    // answers at once.
    const int placed_day = region.placed_day(day, kind);
    const int known = item_->has_express ? placed_day : std::min(day, answer_day_[placed_day] - 1);
    if (std::min(known, placed_day) <= start) continue;
    // Short orders empty their region as they are placed, so its later stock would give them away.
    const std::int64_t own = net[std::min(known, placed_day) - 1];
    const std::int64_t stock =
        primary[known - 1] + delivered[known] + std::max<std::int64_t>(own, 0);
    const double beyond = surprise(tables[placed_day - start], placed[placed_day - start], stock);
    units += beyond;
    unit_days += beyond * std::max(next_delivery_[placed_day] - day, 0);
  }
  return {units, unit_days};
}

Lateness OrderControlVariate::at_pool(Path::Row placed, int r, DemandClass kind, int order_day,
                                      int first, Path::Row stocks) const {
  const Region& region = item_->regions[r];
  const DayTable* const tables = row(r, kind);
  const int start = item_->order_days[0], end = first + static_cast<int>(stocks.size());
  double units = 0, unit_days = 0;
  for (int day = std::max(first, region.leave_day(order_day, kind)); day < end; ++day) {
    const int placed_day = region.placed_day(day, kind);
    const double beyond =
        surprise(tables[placed_day - start], placed[placed_day - start], stocks[day - first]);
    units += beyond;
    unit_days += beyond * std::max(next_delivery_[placed_day] - day, 0);
  }
  return {units, unit_days};
}

}  // namespace pws
