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
  // Nobody watches until `set` says so. `expected` is the most that will.
  Watch(const Problem& whole, const vector<Span>& all, int expected)
      : problem(whole),
        spans(all),
        slots(all.size(), -1),
        by_ratio(whole.tabled && !whole.mixed),
        by_type(by_ratio && expected > 32 + whole.size / 6),
        cloud(by_ratio ? 0 : expected, whole.goods),
        held(by_ratio ? 0 : whole.goods) {
    watchers.resize(by_type ? problem.size : 0);
    limits.assign(watchers.size(), Cloud::never);
    for (auto* list : {&watchers, &types}) list->reserve(expected);
    limits.reserve(expected);
  }

  void set(int span, Int level) {
    const int type = spans[span].type;
    if (slots[span] < 0 && by_type) {
      watchers[slots[span] = type] = span;
    } else if (slots[span] < 0) {
      slots[span] = length(watchers);
      watchers.push_back(span);
      types.push_back(type);
      if (by_ratio) limits.push_back(0);
    }
    if (by_ratio) {
      limits[slots[span]] = static_cast<float>(problem.temptation(type, level));
      return;
    }
    const Int wanted = problem.too_tempting(type, level);
    for (int good = 0; good < problem.goods; ++good)
      cloud.set(slots[span], good,
                wanted ? Cloud::narrowed(problem.need(type, wanted, good) * Problem::screen_margin)
                       : Cloud::never);
  }

  // Call visit(span, times over its limit) for each watcher that `level` of `owner` may tempt.
  // The visitor may lower `level`. Returns the work done.
  template <class Visit>
  Int tempted(int owner, const Int& level, Visit visit) const {
    return by_ratio ? by_ratios(owner, level, visit) : by_sums(owner, level, visit);
  }

 private:
  static constexpr int block = 32;

  const Problem& problem;
  const vector<Span>& spans;
  vector<int> slots, watchers, types;
  vector<float> limits;  // by slot, on ratio times tasks
  bool by_ratio;
  bool by_type;  // with a slot for every type, the screen runs on vector instructions
  Cloud cloud;   // without ratios: the least bundle that each watcher envies
  mutable vector<float> held;

  template <class Visit>
  Int by_ratios(int owner, const Int& level, Visit visit) const {
    const float* ratios = problem.ratios_to(owner);
    const int size = length(limits);
    float tasks = static_cast<float>(problem.richest(owner, level));
    Int work = 10;
    for (int start = 0; start < size && level > 0; start += block) {
      work += by_type ? block / 4 : std::min(block, size - start);
      if (by_type && start + block <= size && !any(ratios + start, tasks, &limits[start])) continue;
      for (int slot = start; slot < std::min(start + block, size); ++slot) {
        const float runs = ratios[by_type ? slot : types[slot]] * tasks;
        if (runs < limits[slot] || std::isinf(limits[slot])) continue;
        visit(watchers[slot], runs / limits[slot]);
        tasks = static_cast<float>(problem.richest(owner, level));
        work += 20;
      }
    }
    return work;
  }

  template <class Visit>
  Int by_sums(int owner, const Int& level, Visit visit) const {
    const auto hold = [&] {
      const Int tasks = problem.richest(owner, level);
      for (int good = 0; good < problem.goods; ++good)
        held[good] = level > 0 ? Cloud::narrowed(problem.need(owner, tasks, good)) : -1;
    };
    hold();
    return 10 + cloud.covered(held, 0, [&](int slot) {
      float excess = 1e38f;
      for (int good = 0; good < problem.goods; ++good)
        if (const float wanted = cloud.get(slot, good); wanted > 0)
          excess = std::min(excess, held[good] / wanted);
      const Int before = level;
      visit(watchers[slot], excess);
      if (level != before) hold();
    });
  }

  static bool any(const float* ratios, float tasks, const float* wanted) {
    int found = 0;
    for (int slot = 0; slot < block; ++slot) found += ratios[slot] * tasks >= wanted[slot];
    return found;
  }
};

}  // namespace envyfree
