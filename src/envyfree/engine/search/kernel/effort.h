// Work is counted, not timed, so that a search repeats exactly. The clock only ends it.
#pragma once

#include <atomic>
#include <chrono>

#include "problem.h"

namespace envyfree {

class Effort {
 public:
  Int spent = 0;  // in units of about a nanosecond
  Int mendings = 0;

  void begin(double seconds, const std::atomic<bool>* stop_flag) {
    spent = next_look = 0;
    halt = false;
    deadline = now() + seconds;
    stop = stop_flag;
  }

  bool halted() {
    if (!halt && spent >= next_look) {
      next_look = spent + 200'000;
      halt = stop->load(std::memory_order_relaxed) || now() >= deadline;
    }
    return halt;
  }

 private:
  Int next_look = 0;
  bool halt = false;
  double deadline = 0;
  const std::atomic<bool>* stop = nullptr;

  static double now() {
    const auto elapsed = std::chrono::steady_clock::now().time_since_epoch();
    return std::chrono::duration<double>(elapsed).count();
  }
};

}  // namespace envyfree
