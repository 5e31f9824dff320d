// Puts off the signals that end a process, while output files are renamed into place.
//
// A signal mask covers one thread, and the system hands the signal to any other, such as Polars' or
// OpenMP's. A handler covers them all, but Python can set one only from its main thread.

#include <array>
#include <atomic>
#include <csignal>
#include <cstddef>
#include <mutex>

#include "bindings/shared/bindings.hpp"

#ifndef _WIN32
#include <unistd.h>
#endif

namespace pws::bindings {
namespace {

#ifdef _WIN32
constexpr std::array ending_signals{SIGINT, SIGTERM, SIGBREAK};
using SignalAction = void (*)(int);

SignalAction swap_action(int signal, SignalAction action) { return std::signal(signal, action); }
SignalAction action_of(void (*handler)(int)) { return handler; }
void send_to_process(int signal) { std::raise(signal); }
#else
constexpr std::array ending_signals{SIGINT, SIGTERM, SIGHUP, SIGQUIT};
using SignalAction = struct sigaction;

SignalAction swap_action(int signal, const SignalAction& action) {
  SignalAction before{};
  sigaction(signal, &action, &before);
  return before;
}

SignalAction action_of(void (*handler)(int)) {
  SignalAction action{};
  action.sa_handler = handler;
  action.sa_flags = SA_RESTART;
  sigemptyset(&action.sa_mask);
  return action;
}

void send_to_process(int signal) { kill(getpid(), signal); }
#endif

std::array<std::atomic<bool>, ending_signals.size()> signal_came;

void note_signal(int signal) {
#ifdef _WIN32
  std::signal(signal, note_signal);  // Windows forgets a handler once it has run.
#endif
  for (std::size_t i = 0; i < ending_signals.size(); ++i) {
    if (ending_signals[i] == signal) signal_came[i] = true;
  }
}

// When the last of these ends, in whichever thread, the signals that came are sent again.
class HeldSignals {
 public:
  HeldSignals() {
    const std::lock_guard lock(mutex_);
    if (holders_++ > 0) return;
    for (std::size_t i = 0; i < ending_signals.size(); ++i) {
      before_[i] = swap_action(ending_signals[i], action_of(note_signal));
    }
  }

  ~HeldSignals() {
    const std::lock_guard lock(mutex_);
    if (--holders_ > 0) return;
    for (std::size_t i = 0; i < ending_signals.size(); ++i) {
      swap_action(ending_signals[i], before_[i]);
      if (signal_came[i].exchange(false)) send_to_process(ending_signals[i]);
    }
  }

  HeldSignals(const HeldSignals&) = delete;
  HeldSignals& operator=(const HeldSignals&) = delete;

 private:
  static inline std::mutex mutex_;
  static inline int holders_ = 0;
  static inline std::array<SignalAction, ending_signals.size()> before_{};
};

}  // namespace

void bind_signals(pybind11::module_ module) {
  module.def("uninterrupted", [](const pybind11::function& work) {
    const HeldSignals held;
    work();
  });
}

}  // namespace pws::bindings
