#include "pws/simulation/replay.hpp"

#include <algorithm>
#include <memory>

namespace pws {
namespace {

struct ItemReplay {
  void advance(const Experiment& experiment, const Stretch& stretch, int day, std::int64_t index,
               Replay::State& state) {
    item.load(*experiment.catalogue, index);
    check_demand(item);
    if (stretch.days > item.order_days.back() || stretch.days > item.target_days()) {
      throw ItemError(index, "has no plan for the last days of the stretch: extend the forecast.");
    }
    const RunKeys keys(experiment.seed, Key{experiment.name_keys[index]}, 0);
    const Supplier supplier{keys.lead_time, day};
    Policy policy{experiment.plan.of(experiment.plan.levels, item), nullptr, {}};
    const std::size_t days = stretch.days, regions = item.regions.size();
    if (stretch.targets.empty()) {
      allocator.load(item, experiment.allocation, 0, stretch.days);
      policy.allocator = &allocator;
    } else {
      policy.targets = stretch.targets.subspan(index * days * regions, days * regions);
      policy.textbook = true;
    }
    if (day == 0) {
      SteadyOpening opening;
      opening.load(item, policy.levels[0]);
      opening.draw(0, supplier, keys.opening, state.stock);
      state.tally.clear(item);
      state.first_arrival = item.arrival_day(0);
    }

    path.open(item, state.stock, 0, stretch.days);
    for (int r = 0; r < std::ssize(item.regions); ++r) {
      for (const DemandClass kind : kClasses) {
        path.book(r, kind, experiment.replay->read(item, r, kind, 0, stretch.days, units));
      }
    }
    path.run(policy, supplier);
    state.tally.add(item, path, state.first_arrival - day, stretch.days, stretch.days);
    path.close(state.stock);
    state.stock.rebase(stretch.days);

    for (std::size_t t = 0; t < days; ++t) {
      stretch.purchases[index * days + t] = path.purchased()[t];
      for (int r = 0; r < std::ssize(item.regions); ++r) {
        stretch.transfers[(index * days + t) * regions + r] = path.sent(r)[t];
      }
    }
  }

  Item item;
  Allocator allocator;
  Path path;
  std::vector<std::int64_t> units;
};

}  // namespace

void Replay::advance(const Experiment& experiment, const Stretch& stretch,
                     const Execution& execution) {
  states_.resize(experiment.catalogue->items);
  parallel_for(experiment.catalogue->items, execution, [&]() -> Task {
    return [&, worker = std::make_shared<ItemReplay>()](std::int64_t index) {
      worker->advance(experiment, stretch, day_, index, states_[index]);
    };
  });
  day_ += stretch.days;
}

}  // namespace pws
