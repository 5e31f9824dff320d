#include "pws/simulation/simulator.hpp"

#include "pws/runtime/parallel.hpp"

namespace pws {

Path::Row Orders::read(const Item& item, int region, DemandClass kind, int first, int end,
                       std::vector<std::int64_t>& scratch) const {
  scratch.resize(end - first);
  for (int day = first; day < end; ++day) {
    scratch[day - first] = static_cast<std::int64_t>(units[kind](item.index, day, region));
  }
  return scratch;
}

const Item& Simulator::load(std::int64_t index) {
  item_.load(*experiment_.catalogue, index);
  check_demand(item_);
  lead_time_.load(item_);
  allocator_.load(item_, experiment_.allocation, first_day(), end_day());
  if (experiment_.stock) {
    experiment_.stock->read(item_, 0, opening_);
  } else {
    steady_.load(item_, experiment_.plan.of(experiment_.plan.levels, item_)[0]);
  }
  if (!experiment_.replay) load_samplers();
  return item_;
}

void Simulator::load_samplers() {
  const Catalogue& source = *item_.catalogue;
  const int first = first_day(), days = end_day() + item_.longest_exposure - first;
  const auto fill = [&](std::vector<double>& values, bool varies, auto value) {
    values.assign(days, value(first));
    for (int d = 1; varies && d < days; ++d) values[d] = value(first + d);
  };
  const bool shares_vary =
      source.region_share.varies(kDayAxis) || source.short_share.varies(kDayAxis);
  fill(totals_, true, [&](int day) { return source.mean(item_.index, day); });
  samplers_.resize(2 * item_.regions.size());
  for (int r = 0; r < std::ssize(item_.regions); ++r) {
    for (const DemandClass kind : kClasses) {
      const bool is_short = kind == kShort;
      fill(means_, shares_vary, [&](int day) { return item_.share(day, r, is_short); });
      for (int d = 0; d < days; ++d) means_[d] *= totals_[d];
      fill(vmrs_, (is_short ? source.vmr : source.long_vmr).varies(kDayAxis),
           [&](int day) { return item_.vmr(day, r, is_short); });
      samplers_[2 * r + kind].load(first, means_, vmrs_);
    }
  }
}

RunKeys Simulator::keys(std::int64_t number) const {
  return {experiment_.seed, Key{experiment_.name_keys[item_.index]}, number};
}

Path::Row Simulator::demand(const RunKeys& keys, int region, DemandClass kind) {
  const int row = 2 * region + kind;
  if (!experiment_.replay) return samplers_[row].draw(keys.demand[row], units_);
  const int end = end_day() + item_.longest_exposure;
  return experiment_.replay->read(item_, region, kind, first_day(), end, units_);
}

const Path& Simulator::run(std::int64_t number) {
  checkpoint();
  const RunKeys run_keys = keys(number);
  const auto levels = experiment_.plan.of(experiment_.plan.levels, item_);
  const Supplier supplier{lead_time_, run_keys.lead_time};
  if (!experiment_.stock) steady_.draw(first_day(), supplier, run_keys.opening, opening_);
  path_.open(item_, opening_, first_day(), end_day());
  for (int r = 0; r < std::ssize(item_.regions); ++r) {
    for (const DemandClass kind : kClasses) path_.book(r, kind, demand(run_keys, r, kind));
  }
  path_.run({levels, &allocator_, {}}, supplier);
  return path_;
}

}  // namespace pws
