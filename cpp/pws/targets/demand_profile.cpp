#include "pws/targets/demand_profile.hpp"

#include <algorithm>
#include <numeric>

namespace pws {

DemandProfile::Series DemandProfile::store(const Item& item, const Field& field, int region) {
  const Series series{1, values_.size()};
  values_.resize(series.offset + days_);
  double* const out = values_.data() + series.offset;
  // The forecast has values of its own for out[begin] ... out[end-1].
  const int begin = std::clamp(-first_day_, 0, days_);
  const int end = std::clamp(item.days - first_day_, begin, days_);
  field.read(item.index, first_day_ + begin, region, {out + begin, out + end});
  for (const auto& [from, to] : {std::pair(0, begin), std::pair(end, days_)}) {
    for (int d = from; d < to; ++d)
      out[d] = field(item.index, item.forecast_day(first_day_ + d), region);
  }
  return series;
}

void DemandProfile::load(const Item& item, int first_day, int end_day) {
  first_day_ = first_day - item.longest_lag;  // A region's exposure starts that much earlier.
  days_ = end_day - first_day_;
  largest_vmr_ = 1;
  values_.clear();
  streams_.clear();
  short_demand_.clear();
  store(item, item.catalogue->mean, 0);
  for (int region = 0; region < std::ssize(item.regions); ++region) {
    const auto means = class_means(item, region);
    short_demand_.push_back(stream(item, region, kShort, means[kShort]));
    merge(short_demand_.back());
    merge(stream(item, region, kLong, means[kLong]));
    if (item.regions[region].has_idle_days()) short_demand_.back() = summed_exposure(item, region);
  }
}

// With fixed shares, both are multiples of the first series, which is the item's whole demand.
std::array<DemandProfile::Series, 2> DemandProfile::class_means(const Item& item, int region) {
  if (!item.catalogue->shares_vary()) {
    return {Series{item.share(0, region, kShort), 0}, Series{item.share(0, region, kLong), 0}};
  }
  const std::array means{store(item, item.catalogue->region_share, region),
                         store(item, item.catalogue->short_share, region)};
  double *const first = &values_[means[kShort].offset], *const second =
                                                            &values_[means[kLong].offset];
  for (int d = 0; d < days_; ++d) {
    const double region_share = first[d], short_share = second[d];
    first[d] = Item::share_of(kShort, region_share, short_share) * values_[d];
    second[d] = Item::share_of(kLong, region_share, short_share) * values_[d];
  }
  return means;
}

DemandProfile::Stream DemandProfile::stream(const Item& item, int region, DemandClass kind,
                                            const Series& mean) {
  Stream result{&item.regions[region], kind, mean, item.vmr(0, region, kind), {}};
  if (item.vmr(kind).varies(kDayAxis)) {
    result.daily_vmr = store(item, item.vmr(kind), region);
    for (double& vmr : std::span(values_).last(days_)) vmr = std::max(vmr, 1.0);
    const auto [low, high] = std::minmax_element(values_.end() - days_, values_.end());
    result.vmr = *low == *high ? *low : 0;
    largest_vmr_ = std::max(largest_vmr_, *high);
  }
  largest_vmr_ = std::max(largest_vmr_, result.vmr);
  return result;
}

// Where the exposure changes from day to day, each day's is one term with its mean and variance.
DemandProfile::Stream DemandProfile::summed_exposure(const Item& item, int region) {
  const RegionTimeline& timeline = RegionTimeline::one_day();
  const Series mean{1, values_.size()}, vmr{1, values_.size() + days_};
  values_.resize(vmr.offset + days_);
  for (int d = 0; d < days_; ++d) {
    const int day = first_day_ + d - timeline.first_exposed_day(0);
    const TermSum sum = item.exposed_moments(day, region);
    values_[mean.offset + d] = sum.mean;
    values_[vmr.offset + d] = sum.term().vmr;
  }
  return {&timeline, kShort, mean, 0, vmr};
}

// Usually all of an item's demand ends up in one stream.
void DemandProfile::merge(const Stream& stream) {
  const auto alike = [&](const Stream& other) {
    const double* const daily = from(stream.daily_vmr, first_day_);
    return other.timeline->wait_days(other.kind) == stream.timeline->wait_days(stream.kind) &&
           other.vmr == stream.vmr &&
           (stream.vmr != 0 || std::equal(daily, daily + days_, from(other.daily_vmr, first_day_)));
  };
  auto found = std::find_if(streams_.begin(), streams_.end(), alike);
  if (found == streams_.end()) {
    found = streams_.insert(found, stream);
    found->mean = {0, 0};
    if (stream.mean.offset != 0) {
      found->mean = {1, values_.size()};
      values_.resize(values_.size() + days_);
    }
  }
  if (stream.mean.offset == 0) {
    found->mean.scale += stream.mean.scale;
  } else {
    for (int d = 0; d < days_; ++d)
      values_[found->mean.offset + d] += values_[stream.mean.offset + d];
  }
}

// Sums run afresh from the order day: differences of running totals would lose a small demand that
// follows a large one.
void DemandProfile::leaving(int order_day, int first_day, int last_day, int days,
                            std::vector<double>& ratios, std::vector<double>& means) const {
  ratios.clear();
  means.clear();
  const auto row = [&](double vmr) {
    const auto index = std::find(ratios.begin(), ratios.end(), vmr) - ratios.begin();
    if (index == std::ssize(ratios)) {
      ratios.push_back(vmr);
      means.resize(means.size() + days);
    }
    return means.data() + index * days;
  };
  for (const Stream& stream : streams_) {
    if (stream.mean.scale == 0) continue;
    const double* const mean = from(stream.mean, order_day);
    // Of the days from the order on, `early` have left before first_day and `count` by last_day.
    const int early = stream.timeline->placed_day(first_day, stream.kind) - order_day;
    const int count = stream.timeline->placed_day(last_day, stream.kind) - order_day + 1;
    if (stream.vmr != 0) {
      double* const out = row(stream.vmr);
      const double scale = stream.mean.scale;
      double total = std::reduce(mean, mean + std::max(early, 0));
      int t = std::max(-early, 0);
      for (; early + t < count; ++t) {
        total += mean[early + t];
        out[t] += total * scale;
      }
      for (; t < days; ++t) out[t] += total * scale;
      continue;
    }
    const double* const vmr = from(stream.daily_vmr, order_day);
    for (int d = 0; d < count; ++d) {
      if (mean[d] == 0) continue;
      double* const out = row(vmr[d]);
      for (int t = std::max(d - early, 0); t < days; ++t) out[t] += mean[d] * stream.mean.scale;
    }
  }
  if (ratios.empty()) row(1);
}

void DemandProfile::placed(int first_day, int end_day, std::vector<Term>& terms) const {
  terms.clear();
  for (const Stream& stream : streams_) {
    const double* const mean = from(stream.mean, first_day);
    const auto add = [&](double units, double vmr) {
      if (terms.empty() || terms.back().vmr != vmr) terms.push_back({0, vmr});
      terms.back().mean += units * stream.mean.scale;
    };
    if (stream.vmr != 0) {
      add(std::reduce(mean, mean + (end_day - first_day)), stream.vmr);
      continue;
    }
    for (int d = 0; d < end_day - first_day; ++d)
      add(mean[d], from(stream.daily_vmr, first_day)[d]);
  }
}

}  // namespace pws
