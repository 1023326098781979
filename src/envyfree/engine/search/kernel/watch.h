// A quick screen for the watchers who might envy an owner. It never misses one.
#pragma once

#include "problem.h"

namespace envyfree {

struct Span {
  int type;
  Int low, high;
};

class Watch {
 public:
  // Nobody watches until `set` says so. `expected` is about how many will.
  Watch(const Problem& whole, const vector<Span>& all, int expected)
      : problem(whole), spans(all), slots(all.size(), -1), by_type(expected > 32 + whole.size / 6) {
    const int size = by_type ? problem.size : 0;
    temptations.assign(size, std::numeric_limits<float>::infinity());
    watchers.resize(size);
    for (auto* list : {&watchers, &types}) list->reserve(expected);
    temptations.reserve(expected);
  }

  void set(int span, Int level) {
    const int type = spans[span].type;
    if (slots[span] < 0 && by_type) {
      watchers[slots[span] = type] = span;
    } else if (slots[span] < 0) {
      slots[span] = length(watchers);
      watchers.push_back(span);
      types.push_back(type);
      temptations.push_back(0);
    }
    temptations[slots[span]] = static_cast<float>(problem.temptation(type, level));
  }

  // Call visit(span, times over its limit) for each watcher that `level` of `owner` may tempt.
  // The visitor may lower `level`. Returns the work done.
  template <class Visit>
  Int tempted(int owner, const Int& level, Visit visit) const {
    const float* ratios = problem.ratios_to(owner);
    const int size = length(temptations);
    float tasks = static_cast<float>(problem.richest(owner, level));
    Int work = 10 + (by_type ? size / 4 : size);
    for (int start = 0; start < size; start += block) {
      if (by_type && start + block <= size && !any(ratios + start, tasks, &temptations[start]))
        continue;
      for (int slot = start; slot < std::min(start + block, size); ++slot) {
        const float runs = ratios[by_type ? slot : types[slot]] * tasks;
        if (runs < temptations[slot] || std::isinf(temptations[slot])) continue;
        visit(watchers[slot], runs / temptations[slot]);
        tasks = static_cast<float>(problem.richest(owner, level));
        work += 20;
      }
    }
    return work;
  }

 private:
  static constexpr int block = 32;

  const Problem& problem;
  const vector<Span>& spans;
  vector<int> slots, watchers, types;
  vector<float> temptations;
  bool by_type;  // with a slot for every type, the screen runs on vector instructions

  static bool any(const float* ratios, float tasks, const float* limits) {
    int found = 0;
    for (int slot = 0; slot < block; ++slot) found += ratios[slot] * tasks >= limits[slot];
    return found;
  }
};

}  // namespace envyfree
