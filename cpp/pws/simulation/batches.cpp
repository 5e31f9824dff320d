#include "pws/simulation/batches.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace pws {
namespace {

constexpr std::int64_t kSamples = 32;  // Runs times batches: enough to know an error to an eighth.

// How long a day's demand goes on affecting costs: until the purchase that replaces it is used up.
double memory_days(const Item& item) {
  double memory = item.usual_lead_days() + 2 * item.lead_days_sd() + item.usual_cycle_days();
  if (const std::int64_t excess = item.purchase_quantity(1) - 1; excess > 0) {
    memory += static_cast<double>(excess) * item.days / std::max(item.mean(0, item.days), 1.0);
  }
  return memory;
}

}  // namespace

void Batches::load(const Item& item, std::span<const double> expected_cost, std::int64_t runs) {
  const int cycles = item.cycles();
  const double shortest = (runs == 1 ? 2 : 4) * memory_days(item);
  const auto fit =
      static_cast<std::int64_t>((item.order_days.back() - item.order_days[0]) / shortest);
  const int count =
      static_cast<int>(std::clamp<std::int64_t>(fit, 1, (kSamples + runs - 1) / runs));
  batches_.assign(count, {});
  for (int batch = 0; batch < count; ++batch) {
    const int first = cycles * batch / count, end = cycles * (batch + 1) / count;
    batches_[batch].first_day = item.arrival_day(first);
    batches_[batch].end_day = item.arrival_day(end);
    for (int k = first; k < end; ++k) batches_[batch].expected_cost += expected_cost[k];
  }
}

void Batches::add(int index, Costs costs) {
  Batch& batch = batches_[index];
  const double values[] = {costs.holding, costs.backorder, costs.total()};
  ++batch.runs;
  for (int part = 0; part < 3; ++part) {
    const double step = values[part] - batch.mean[part];
    batch.mean[part] += step / batch.runs;
    batch.squares[part] += step * (values[part] - batch.mean[part]);
  }
}

Batches::Errors Batches::deviations(double scale) const {
  return {std::sqrt(variance(0)) * scale, std::sqrt(variance(1)) * scale,
          std::sqrt(variance(2)) * scale};
}

double Batches::variance(int part) const {
  double sum = 0;
  if (batches_[0].runs > 1) {
    for (const Batch& batch : batches_) sum += batch.squares[part] / (batch.runs - 1);
    return sum;
  }
  if (count() == 1) return std::numeric_limits<double>::quiet_NaN();
  // Batches differ by season as well as by chance. The plan's costs give the season's shape.
  double found = 0, expected = 0;
  for (const Batch& batch : batches_) {
    found += batch.mean[part];
    expected += batch.expected_cost;
  }
  for (const Batch& batch : batches_) {
    const double share = expected > 0 ? batch.expected_cost / expected : 1.0 / count();
    sum += (batch.mean[part] - share * found) * (batch.mean[part] - share * found);
  }
  return sum * count() / (count() - 1);
}

}  // namespace pws
