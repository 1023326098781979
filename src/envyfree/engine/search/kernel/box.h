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
  Int gain = 0;       // of the lows
  vector<Int> slack;  // what the lows leave of each constraint

  // Whether each span of `inner` lies within one of these. Both list their types in one order.
  bool covers(const Box& inner) const {
    auto own = spans.begin();
    for (const Span& span : inner.spans) {
      while (own != spans.end() && own->type != span.type) ++own;
      if (own == spans.end() || span.low < own->low || span.high > own->high) return false;
    }
    return true;
  }
};

// Whether levels for all types are fair, fit, and have this gain. For assertions.
inline bool is_valid(const Problem& problem, const vector<Int>& levels, Int gain) {
  vector<Int> slack = problem.whole_slack();
  for (int owner = 0; owner < problem.size; ++owner) {
    gain -= problem.gain(owner, 0, levels[owner]);
    if (!problem.take(owner, 0, levels[owner], slack)) return false;
    const Int tasks = problem.richest(owner, levels[owner]);
    for (int watcher = 0; watcher < problem.size; ++watcher)
      if (watcher != owner && problem.forced(watcher, owner, tasks) > levels[watcher]) return false;
  }
  return gain == 0 && problem.keeps_enough(slack);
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

// Raise `levels` until nobody envies those that are above their lows.
inline void raise_to_fair(const Problem& problem, const vector<Span>& spans, vector<Int>& levels,
                          Effort& effort) {
  vector<std::pair<int, Int>> raised;
  for (int at = 0; at < length(spans); ++at)
    if (levels[at] > spans[at].low) raised.emplace_back(spans[at].type, levels[at]);
  if (raised.empty()) return;
  Watch watch(problem, spans, length(spans));
  for (int at = 0; at < length(spans); ++at) watch.set(at, levels[at]);
  for (const auto& rise : raised) {
    const Int tasks = problem.richest(rise.first, rise.second);
    effort.spent += watch.tempted(rise.first, rise.second, [&](int at, float) {
      levels[at] = std::max(levels[at], problem.forced(spans[at].type, rise.first, tasks));
      watch.set(at, levels[at]);
    });
  }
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
    Box inner{{}, box->gain, box->slack};
    for (int at = 0; at < length(spans); ++at)
      if (lows[at] > highs[at]) return std::nullopt;
    raise_to_fair(problem, spans, lows, effort);
    for (int at = 0; at < length(spans); ++at) {
      if (lows[at] > highs[at]) return std::nullopt;
      const Span& span = spans[at];
      if (lows[at] == span.low) continue;
      inner.gain += problem.gain(span.type, span.low, lows[at]);
      if (!problem.take(span.type, span.low, lows[at], inner.slack)) return std::nullopt;
    }
    vector<int> lowered;
    for (int at = 0; at < length(spans); ++at) {
      highs[at] = problem.affordable(spans[at].type, lows[at], highs[at], inner.slack);
      if (highs[at] < spans[at].high) lowered.push_back(at);
    }
    lower_to_fair(problem, spans, highs, lowered, effort);
    inner.spans.reserve(spans.size());
    for (int at = 0; at < length(spans); ++at) {
      if (lows[at] > highs[at]) return std::nullopt;
      if (lows[at] < highs[at]) inner.spans.push_back({spans[at].type, lows[at], highs[at]});
      fixed[spans[at].type] = lows[at];
    }
    return can_keep_enough(problem, inner) ? std::optional(std::move(inner)) : std::nullopt;
  }

 private:
  const Box* box;

  static bool can_keep_enough(const Problem& problem, const Box& inner) {
    if (problem.keeps_enough(inner.slack)) return true;
    Int surplus = inner.slack.back();
    for (const Span& span : inner.spans) surplus += problem.kept(span.type, span.low, span.high);
    return surplus >= 0;
  }
};

}  // namespace envyfree
