#include "pws/planning/lower_bound.hpp"

#include <memory>

#include "pws/planning/cycle.hpp"

namespace pws {
namespace {

class Bound {
 public:
  double of(const Catalogue& catalogue, std::int64_t index) {
    item_.load(catalogue, index);
    check_demand(item_);
    // A unit beyond this cap would save under 1e-7 of a day's holding cost.
    item_.target_cap = 1 - 1e-7 * item_.holding_cost / (item_.backorder_cost + item_.holding_cost);
    cycle_.load_item(item_, Accuracy::kQuick);
    double total = 0;
    std::int64_t level = 0;
    for (int cycle = 0; cycle < item_.cycles(); ++cycle) {
      // With no cap a lumpy item's targets are vast, but F(y) does not depend on what they are
      // past y. So any ceiling above the level gives the same minimum.
      do {
        if (cycle % 8 == 7 || level > 10'000) checkpoint();
        item_.target_ceiling = level + level / 2 + 100;
        cycle_.load(cycle);
        level = cycle_.myopic_level();
      } while (level >= item_.target_ceiling);
      total += cycle_.outcome(level).cost;
    }
    return total;
  }

 private:
  Item item_;
  Cycle cycle_;
};

}  // namespace

void lower_bound(const Catalogue& catalogue, std::span<double> bounds, const Execution& execution) {
  parallel_for(catalogue.items, execution, [&] {
    const auto bound = std::make_shared<Bound>();
    return [&, bound](std::int64_t index) { bounds[index] = bound->of(catalogue, index); };
  });
}

}  // namespace pws
