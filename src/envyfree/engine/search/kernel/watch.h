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
        by_type(!whole.mixed && expected > 32 + whole.size / 6),
        stride((expected + block - 1) / block * block) {
    watchers.resize(by_type ? problem.size : 0);
    limits.assign(problem.mixed ? stride * problem.goods : watchers.size(), never);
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
      if (!problem.mixed) limits.push_back(0);
    }
    if (!problem.mixed) {
      limits[slots[span]] = static_cast<float>(problem.temptation(type, level));
      return;
    }
    assert(slots[span] < stride);
    const Int wanted = problem.too_tempting(type, level);
    for (int good = 0; good < problem.goods; ++good)
      limits[good * stride + slots[span]] =
          wanted ? narrowed(problem.need(type, wanted, good) * Problem::screen_margin) : never;
  }

  // Call visit(span, times over its limit) for each watcher that `level` of `owner` may tempt.
  // The visitor may lower `level`. Returns the work done.
  template <class Visit>
  Int tempted(int owner, const Int& level, Visit visit) const {
    return problem.mixed ? by_sums(owner, level, visit) : by_ratios(owner, level, visit);
  }

 private:
  static constexpr int block = 32;
  static constexpr float never = std::numeric_limits<float>::infinity();

  const Problem& problem;
  const vector<Span>& spans;
  vector<int> slots, watchers, types;
  vector<float> limits;  // by slot, on ratio times tasks; with mixed types, by good and slot
  bool by_type;          // with a slot for every type, the screen runs on vector instructions
  int stride;

  static float narrowed(double amount) { return static_cast<float>(std::min(amount, 1e38)); }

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
    const auto held = [&](int good) {
      return narrowed(problem.need(owner, problem.richest(owner, level), good));
    };
    Int work = 10;
    for (int start = 0; start < stride && level > 0; start += block) {
      work += block * problem.goods / 4;
      int covered[block], found = 1;
      std::fill_n(covered, block, 1);
      for (int good = 0; good < problem.goods && found; ++good) {
        const float amount = held(good), *wanted = &limits[good * stride + start];
        found = 0;
        for (int slot = 0; slot < block; ++slot) found |= covered[slot] &= amount >= wanted[slot];
      }
      for (int slot = start; found && slot < start + block; ++slot) {
        if (!covered[slot - start]) continue;
        float excess = 1e38f;
        for (int good = 0; good < problem.goods; ++good)
          if (const float wanted = limits[good * stride + slot]; wanted > 0)
            excess = std::min(excess, held(good) / wanted);
        if (excess >= 1) visit(watchers[slot], excess);
        work += 60;
      }
    }
    return work;
  }

  static bool any(const float* ratios, float tasks, const float* wanted) {
    int found = 0;
    for (int slot = 0; slot < block; ++slot) found += ratios[slot] * tasks >= wanted[slot];
    return found;
  }
};

}  // namespace envyfree
