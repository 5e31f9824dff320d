#include "pws/allocation/pack_chances.hpp"

#include <bit>

#include "pws/demand/distribution.hpp"

namespace pws {
namespace {

constexpr int kHashBits = 12;
constexpr std::uint64_t kGoldenRatio = 0x9E3779B97F4A7C15;

}  // namespace

void PackChances::load(const Item& item, int first_day, int end_day) {
  item_ = &item;
  first_day_ = first_day;
  cells_.assign(std::max(end_day - first_day, 0) * item.regions.size(), {});
  losses_.resize(1 << kHashBits);
}

// The table ends at the target. Beyond it, a sum of chances is a fall in the expected excess.
double PackChances::average(const RegionalTable& table, Term exposed, std::int64_t position) {
  const std::int64_t end = position + item_->transfer_pack, tabled = std::min(end, table.target());
  double sum = 0;
  for (std::int64_t z = std::max(position, table.first); z < tabled; ++z) {
    sum += table.cumulative[z - table.first];
  }
  if (end > tabled) {
    sum += static_cast<double>(end - tabled) - (loss(exposed, tabled) - loss(exposed, end));
  }
  return sum / static_cast<double>(item_->transfer_pack);
}

double PackChances::loss(Term demand, std::int64_t units) {
  const std::uint64_t question =
      std::bit_cast<std::uint64_t>(demand.mean) + static_cast<std::uint64_t>(units);
  Loss& known = losses_[question * kGoldenRatio >> (64 - kHashBits)];
  if (known.units != units || known.demand.mean != demand.mean || known.demand.vmr != demand.vmr) {
    known = {demand, units, Distribution(demand).loss(units)};
  }
  return known.excess;
}

}  // namespace pws
