#include "pws/simulation/item_run.hpp"

namespace pws {

void ItemRun::load(std::int64_t index) {
  item.load(*experiment_.catalogue, index);
  check_demand(item);
  const auto& stretch = experiment_.stretch;
  if (stretch && stretch->days > std::min(item.order_days.back(), item.target_days())) {
    throw ItemError(index, "has no plan for the last days of the stretch: extend the forecast.");
  }
  policy_ = {
      experiment_.plan.of(experiment_.plan.levels, item), {&allocator_}, experiment_.counts_all};
  if (stretch && !stretch->targets.empty()) {
    const std::size_t cells = stretch->days * item.regions.size();
    policy_.sharing = {nullptr, stretch->targets.subspan(index * cells, cells)};
  } else {
    allocator_.load(item, experiment_.allocation, first_day(), end_day());
  }
  if (experiment_.stock) experiment_.stock->read(item, 0, opening_);
  steady_.load(item);
  if (!experiment_.orders) drawn_.load(item, first_day(), end_day());
}

Path::Row ItemRun::demand(const RunKeys& keys, int region, DemandClass kind) {
  if (!experiment_.orders) return drawn_.draw(keys, region, kind, units_);
  units_.clear();
  const int end = end_day() + (experiment_.stretch ? 0 : item.longest_exposure);
  for (int day = first_day(); day < end; ++day) {
    units_.push_back(
        static_cast<std::int64_t>((*experiment_.orders)[kind](item.index, day, region)));
  }
  return units_;
}

void ItemRun::open(std::int64_t number) {
  checkpoint();
  const RunKeys run_keys = keys(number);
  const Supplier supplier{run_keys.lead_time, experiment_.stretch ? experiment_.stretch->start : 0};
  if (supplier.day_offset > 0) {
    opening_ = experiment_.stretch->openings[item.index];
  } else if (!experiment_.stock) {
    steady_.draw(first_day(), policy_.levels[0], supplier, run_keys.opening, opening_);
  }
  path.open(item, opening_, first_day(), end_day(), policy_, supplier);
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    for (const DemandClass kind : kClasses) path.book(r, kind, demand(run_keys, r, kind));
  }
  order_cost = discount = 0;
}

std::size_t GroupRun::load(std::int64_t index) {
  group_ = experiment_.terms.group_of(index);
  const auto items = experiment_.terms.bought_with(index);
  size_ = items.size();
  while (members_.size() < size_) members_.emplace_back(experiment_);
  for (std::size_t k = 0; k < size_; ++k) {
    if (size_ > 100) checkpoint();
    members_[k].load(items[k]);
  }
  return std::ranges::find(items, index) - items.begin();
}

void GroupRun::run(std::int64_t number) {
  int day = std::numeric_limits<int>::max();
  for (std::size_t k = 0; k < size_; ++k) {
    members_[k].open(number);
    day = std::min(day, members_[k].first_day());
  }
  if (group_ == BuyingTerms::kNoGroup) return members_[0].path.run();
  for (bool running = true; running; ++day) {
    if (size_ > 100) checkpoint();
    buy(day);
    running = false;
    for (std::size_t k = 0; k < size_; ++k) {
      Path& path = members_[k].path;
      if (path.running() && path.day() == day) path.step(purchases_[k]);
      running |= path.running();
    }
  }
  for (std::size_t k = 0; k < size_; ++k) members_[k].path.finish();
}

void GroupRun::buy(int day) {
  purchases_.assign(size_, 0);
  const auto is_on = [&](const ItemRun& m) { return m.path.running() && m.path.day() == day; };
  const auto is_due = [&](const ItemRun& m) { return is_on(m) && m.path.is_order_day(); };
  if (std::none_of(members_.begin(), members_.begin() + size_, is_due)) return;

  requests_.clear();
  requesting_.clear();
  for (std::size_t k = 0; k < size_; ++k) {
    ItemRun& member = members_[k];
    const bool due = is_due(member);
    if (!due && !(is_on(member) && may_fill(member.item, day))) continue;
    Path& path = member.path;
    const std::int64_t level = path.level();
    requests_.push_back({&member.item, level, due ? level - path.need() : path.position(), due});
    requesting_.push_back(k);
  }
  const BuyingTerms& terms = experiment_.terms;
  const auto lines = buyer_.decide(terms, group_, day, requests_);
  const auto value = [&](std::size_t row) {
    const std::int64_t units = lines[row].units;
    return static_cast<double>(units) * terms.price(requests_[row].item->index, units);
  };
  double whole = 0;
  for (std::size_t row = 0; row < lines.size(); ++row) whole += value(row);
  for (std::size_t row = 0; row < lines.size(); ++row) {
    ItemRun& member = members_[requesting_[row]];
    const std::int64_t units = purchases_[requesting_[row]] = lines[row].units;
    if (units == 0 || day >= member.item.order_days.back()) continue;
    member.order_cost += terms.order_cost[group_] * value(row) / whole;
    member.discount += static_cast<double>(units) * terms.unit_cost[member.item.index] - value(row);
  }
}

}  // namespace pws
