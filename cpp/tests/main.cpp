#include "check.hpp"

// Runs the tests of the files whose path contains the argument.
int main(int count, char** arguments) {
  int ran = 0;
  for (const auto& test : pws::test::cases) {
    if (count > 1 && test.file.find(arguments[1]) == std::string::npos) continue;
    std::printf("%s\n", test.name.c_str());
    test.run();
    ++ran;
  }
  return ran == 0 || pws::test::failures > 0;
}
