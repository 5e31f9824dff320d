#include "pws/simulation/replay.hpp"

#include <algorithm>
#include <memory>

#include "pws/simulation/group.hpp"

namespace pws {
namespace {

struct ItemReplay {
  void open(const Experiment& experiment, const Stretch& stretch, int day, std::int64_t index,
            Replay::State& state) {
    item.load(*experiment.catalogue, index);
    check_demand(item);
    if (stretch.days > item.order_days.back() || stretch.days > item.target_days()) {
      throw ItemError(index, "has no plan for the last days of the stretch: extend the forecast.");
    }
    const RunKeys keys(experiment.seed, Key{experiment.name_keys[index]}, 0);
    supplier = {keys.lead_time, day};
    policy = {experiment.plan.of(experiment.plan.levels, item), nullptr, {}};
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
  }

  void close(const Stretch& stretch, int day, Replay::State& state) {
    const std::size_t index = item.index, days = stretch.days, regions = item.regions.size();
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
  Policy policy;
  Supplier supplier;
  Path path;
  std::vector<std::int64_t> units;
};

// An item, and all that are bought with it.
struct GroupReplay {
  void advance(const Experiment& experiment, const Stretch& stretch, int day, std::int64_t index,
               std::span<Replay::State> states) {
    const std::int64_t group = experiment.terms.group_of(index);
    const auto items = experiment.terms.bought_with(index);
    if (replays.size() < items.size()) replays.resize(items.size());
    members.clear();
    for (std::size_t k = 0; k < items.size(); ++k) {
      ItemReplay& replay = replays[k];
      replay.open(experiment, stretch, day, items[k], states[items[k]]);
      if (group == BuyingTerms::kNoGroup) {
        replay.path.run(replay.policy, replay.supplier);
      } else {
        replay.path.start(replay.policy, replay.supplier);
        members.push_back({&replay.item, &replay.path, replay.policy.levels});
      }
    }
    if (!members.empty()) together.run(experiment.terms, group, members);
    for (std::size_t k = 0; k < items.size(); ++k) replays[k].close(stretch, day, states[items[k]]);
  }

  std::deque<ItemReplay> replays;
  std::vector<Member> members;
  GroupRun together;
};

}  // namespace

void Replay::advance(const Experiment& experiment, const Stretch& stretch,
                     const Execution& execution) {
  states_.resize(experiment.catalogue->items);
  parallel_for(experiment.catalogue->items, execution, [&]() -> Task {
    return [&, worker = std::make_shared<GroupReplay>()](std::int64_t index) {
      if (experiment.terms.leads(index)) worker->advance(experiment, stretch, day_, index, states_);
    };
  });
  day_ += stretch.days;
}

}  // namespace pws
