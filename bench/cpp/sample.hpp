// Items with the example catalogue's ranges, generated here so that the suite needs no Python.
#pragma once

#include <cmath>
#include <cstdint>
#include <numbers>
#include <random>
#include <vector>

#include "pws/model/catalogue.hpp"

namespace pws::bench {

class Sample {
 public:
  static constexpr int kDays = 456;

  explicit Sample(int items) {
    std::mt19937_64 engine(1);
    const auto uniform = [&](double low, double high) {
      return low + (high - low) * static_cast<double>(engine() >> 11) * 0x1p-53;
    };
    for (int item = 0; item < items; ++item) {
      const double rate = std::exp(uniform(std::log(0.5), std::log(120))), phase = uniform(0, 7);
      for (int day = 0; day < kDays; ++day) {
        const double season = 1 + 0.4 * std::sin(phase + 2 * std::numbers::pi * day / 365);
        mean_.push_back(rate * season * uniform(0.8, 1.2));
      }
      vmr_.push_back(uniform(1.01, 4.1));
      short_share_.push_back(uniform(0.13, 0.2));
      lead_days_.push_back(7 * std::floor(uniform(1, 6)));
      cycle_days_.push_back(7 * std::floor(uniform(1, 6)));
    }
    constexpr std::ptrdiff_t kSize = sizeof(double);
    const auto field = [](const std::vector<double>& values, Field::Strides strides) {
      return Field(values.data(), Field::Type::kFloat64, strides);
    };
    catalogue.items = items;
    catalogue.days = kDays;
    catalogue.regions = 5;
    catalogue.holding_cost = 1;
    catalogue.backorder_cost = 25;
    catalogue.transit_days = field(transit_days_, {0, kSize});
    catalogue.region_share = field(region_share_, {0, 0, kSize});
    catalogue.mean = field(mean_, {kDays * kSize, kSize});
    catalogue.long_vmr = catalogue.vmr = field(vmr_, {kSize});
    catalogue.short_share = field(short_share_, {kSize});
    catalogue.lead_days = field(lead_days_, {kSize});
    catalogue.cycle_days = field(cycle_days_, {kSize});
  }
  Sample(const Sample&) = delete;

  Catalogue catalogue;

 private:
  std::vector<double> transit_days_{1, 2, 3, 1, 0}, region_share_{0.24, 0.19, 0.13, 0.17, 0.27};
  std::vector<double> mean_, vmr_, short_share_, lead_days_, cycle_days_;
};

}  // namespace pws::bench
