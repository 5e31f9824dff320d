// Just enough of a test harness that the core's tests need nothing installed.
#pragma once

#include <cmath>
#include <cstdio>
#include <string>
#include <vector>

namespace pws::test {

struct Case {
  std::string file, name;
  void (*run)();
};

inline std::vector<Case> cases;
inline int failures = 0;

inline void check(bool passed, const char* text, const char* file, int line) {
  if (!passed) {
    ++failures;
    std::printf("%s:%d: failed: %s\n", file, line, text);
  }
}

inline void check_near(double found, double wanted, double relative, const char* file, int line) {
  if (std::abs(found - wanted) <= relative * std::abs(wanted)) return;
  ++failures;
  std::printf("%s:%d: found %.17g, wanted %.17g\n", file, line, found, wanted);
}

}  // namespace pws::test

#define TEST(name)                                                                               \
  static void name();                                                                            \
  static const bool name##_listed = (pws::test::cases.push_back({__FILE__, #name, name}), true); \
  static void name()

#define CHECK(condition) pws::test::check((condition), #condition, __FILE__, __LINE__)
#define CHECK_NEAR(found, wanted, relative) \
  pws::test::check_near((found), (wanted), (relative), __FILE__, __LINE__)
