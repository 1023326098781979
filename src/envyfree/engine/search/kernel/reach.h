// First ceilings for a box: no level is within reach if all that it forces does not fit.
#pragma once

#include "box.h"

namespace envyfree {

inline Narrowing within_reach(const Problem& problem, const Box& box, Effort& effort) {
  Narrowing narrowing(box);
  vector<double> needs(problem.rows);
  // Among many types a sample will do, since each one holds down those that are like it.
  const int stride = 1 + length(box.spans) * length(box.spans) / (400'000 / problem.pair_work);
  for (int at = 0; at < length(box.spans); at += stride) {
    const Span& owner = box.spans[at];
    const auto fits = [&](Int level) {
      std::fill(needs.begin(), needs.end(), 0);
      const Int tasks = problem.richest(owner.type, level);
      for (const Span& span : box.spans) {
        const Int forced = &span == &owner ? level : problem.forced(span.type, owner.type, tasks);
        if (forced > span.high) return false;
        if (forced > span.low)
          problem.use(span.type, span.low, forced,
                      [&](int row, Int copies) { needs[row] += copies; });
      }
      effort.spent += 15 * problem.pair_work * length(box.spans);
      for (int row = 0; row < problem.rows; ++row)
        if (needs[row] * (1 - 1e-9) > box.slack[row]) return false;
      return true;
    };
    Int low = owner.low, &high = narrowing.highs[at];
    for (int done = 0; done < at && length(box.spans) > Cloud::block; done += stride)
      high = std::max(
          low, problem.allowed(owner.type, high, box.spans[done].type, narrowing.highs[done]));
    while (high - low > (high - owner.low) / 16) {
      const Int middle = (low + high + 1) / 2;
      if (fits(middle))
        low = middle;
      else
        high = middle - 1;
    }
  }
  return narrowing;
}

}  // namespace envyfree
