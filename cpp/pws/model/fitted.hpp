// The fitted numbers by name, so that bench/levels/fit.py can try other values without a rebuild.
#pragma once

#include <map>
#include <string>

namespace pws::tuning {

// Nothing but that script changes a value, and it does so only between calls into the core.
inline std::map<std::string, double>& fitted_numbers() {
  static std::map<std::string, double> numbers;
  return numbers;
}

inline const double& fitted(const char* name, double value) {
  return fitted_numbers()[name] = value;
}

}  // namespace pws::tuning
