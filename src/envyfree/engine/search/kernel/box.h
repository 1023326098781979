// A range of levels for each type that is still free.
#pragma once

#include <optional>

#include "effort.h"
#include "watch.h"

namespace envyfree {

// The lows are fair together and fit, and the highs are fair together. So the types that are
// no longer free can be forgotten: any choice within the spans is fair towards them.
struct Box {
  vector<Span> spans;
  Int welfare = 0;    // of the lows
  vector<Int> slack;  // what the lows leave of each scarce good
};

// Whether levels for all types are fair, fit, and have this welfare. For assertions.
inline bool is_valid(const Problem& problem, const vector<Int>& levels, Int welfare) {
  vector<Int> slack = problem.supply;
  for (int owner = 0; owner < problem.size; ++owner) {
    welfare -= levels[owner] * problem.types[owner].worth;
    for (int row = 0; row < problem.rows; ++row)
      if ((slack[row] -= levels[owner] * problem.use(owner)[row]) < 0) return false;
    const Int tasks = problem.richest(owner, levels[owner]);
    for (int watcher = 0; watcher < problem.size; ++watcher)
      if (watcher != owner && problem.forced(watcher, owner, tasks) > levels[watcher]) return false;
  }
  return welfare == 0;
}

// Lower `levels` until none of the `watchers`, which are positions in `spans`, envies.
// One pass is enough: whoever is lowered tolerates all that its watcher tolerates.
inline void lower_to_fair(const Problem& problem, const vector<Span>& spans, vector<Int>& levels,
                          const vector<int>& watchers, Effort& effort) {
  if (watchers.empty()) return;
  Watch watch(problem, spans, length(watchers));
  const vector<Int> before = levels;
  for (int at : watchers) watch.set(at, before[at]);
  for (int at = 0; at < length(spans); ++at) {
    const int owner = spans[at].type;
    effort.spent += watch.tempted(owner, levels[at], [&](int watcher, float) {
      levels[at] = problem.allowed(owner, levels[at], spans[watcher].type, before[watcher]);
    });
  }
}

inline void lower_to_fair(const Problem& problem, const vector<Span>& spans, vector<Int>& levels,
                          Effort& effort) {
  vector<int> everyone(spans.size());
  std::iota(everyone.begin(), everyone.end(), 0);
  lower_to_fair(problem, spans, levels, everyone, effort);
}

// New ends for the spans of a box, and all that follows from them.
class Narrowing {
 public:
  vector<Int> lows, highs;

  explicit Narrowing(const Box& outer) : lows(outer.spans.size()), highs(lows), box(&outer) {
    for (int at = 0; at < length(lows); ++at) {
      lows[at] = outer.spans[at].low;
      highs[at] = outer.spans[at].high;
    }
  }

  // The narrowed box, unless it is empty. Types that become fixed are written to `fixed`.
  std::optional<Box> apply(const Problem& problem, vector<Int>& fixed, Effort& effort) {
    const vector<Span>& spans = box->spans;
    Box inner{{}, box->welfare, box->slack};
    raise_to_fair(problem, effort);
    for (int at = 0; at < length(spans); ++at) {
      if (lows[at] > highs[at]) return std::nullopt;
      const Int added = lows[at] - spans[at].low;
      if (added == 0) continue;
      inner.welfare += added * problem.types[spans[at].type].worth;
      for (int row = 0; row < problem.rows; ++row)
        if ((inner.slack[row] -= added * problem.use(spans[at].type)[row]) < 0) return std::nullopt;
    }
    vector<int> lowered;
    for (int at = 0; at < length(spans); ++at) {
      for (int row = 0; row < problem.rows; ++row) {
        const Int use = problem.use(spans[at].type)[row];
        if ((highs[at] - lows[at]) * use > inner.slack[row])
          highs[at] = lows[at] + inner.slack[row] / use;
      }
      if (highs[at] < spans[at].high) lowered.push_back(at);
    }
    lower_to_fair(problem, spans, highs, lowered, effort);
    inner.spans.reserve(spans.size());
    for (int at = 0; at < length(spans); ++at) {
      if (lows[at] > highs[at]) return std::nullopt;
      if (lows[at] < highs[at]) inner.spans.push_back({spans[at].type, lows[at], highs[at]});
      fixed[spans[at].type] = lows[at];
    }
    return inner;
  }

 private:
  const Box* box;

  void raise_to_fair(const Problem& problem, Effort& effort) {
    const vector<Span>& spans = box->spans;
    vector<std::pair<int, Int>> raised;
    for (int at = 0; at < length(spans); ++at)
      if (lows[at] > spans[at].low) raised.emplace_back(spans[at].type, lows[at]);
    if (raised.empty()) return;
    Watch watch(problem, spans, length(spans));
    for (int at = 0; at < length(spans); ++at) watch.set(at, lows[at]);
    for (const auto& rise : raised) {
      const Int tasks = problem.richest(rise.first, rise.second);
      effort.spent += watch.tempted(rise.first, rise.second, [&](int at, float) {
        lows[at] = std::max(lows[at], problem.forced(spans[at].type, rise.first, tasks));
        watch.set(at, lows[at]);
      });
    }
  }
};

}  // namespace envyfree
