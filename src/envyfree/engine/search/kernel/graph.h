// The levels of a box as points, with an arc from each point to those that it forces.
//
// Fair choices are the sets that no arc leaves. Two savings can only admit more sets, so a bound
// stays a bound: a `coarse` graph has a point every few levels, and a `sparse` one leaves arcs
// out until a cut breaks them.
#pragma once

#include "box.h"
#include "pairs.h"

namespace envyfree {

struct Adjacency {
  vector<int> start{0}, to;

  Adjacency reversed() const {
    Adjacency back{vector<int>(start.size() + 1), vector<int>(to.size())};
    for (int head : to) ++back.start[head + 2];
    std::partial_sum(back.start.begin(), back.start.end(), back.start.begin());
    for (int tail = 0; tail + 1 < length(start); ++tail)
      for (int arc = start[tail]; arc < start[tail + 1]; ++arc)
        back.to[back.start[to[arc] + 1]++] = tail;
    back.start.pop_back();
    return back;
  }
};

class Graph {
 public:
  vector<int> first{0};  // a span's points are first[span] to first[span + 1], lowest first
  vector<Int> step;      // the levels between a span's points
  Adjacency arcs;
  bool coarse = false, sparse = false;

  int points() const { return first.back(); }

  Graph(const Problem& problem, const Box& box, int most_points, const Pairs& known,
        Effort& effort) {
    place_points(problem, box, most_points);
    const int spans = length(box.spans);
    // In a small part of the problem, all pairs cost less than the mending would.
    const bool known_only = known.in_use() && spans > problem.size / 3;
    const int most_watchers =
        known_only ? spans
                   : std::max<Int>(fewest_watchers, problem.arcs_to_try / std::max(1, points()));
    sparse = known_only;
    vector<Watcher> watchers;
    vector<int> candidates(spans), span_of(problem.size, -1);
    for (int at = 0; at < spans; ++at) candidates[at] = span_of[box.spans[at].type] = at;
    for (int owner = 0; owner < spans; ++owner) {
      if (known_only) {
        candidates.clear();
        for (int type : known.watchers(box.spans[owner].type))
          if (span_of[type] >= 0) candidates.push_back(span_of[type]);
      }
      if (!effort.halted())
        choose_watchers(problem, box, owner, candidates, most_watchers, watchers);
      effort.spent += (problem.tabled ? 3 : 6) * length(candidates) + 60 * length(watchers);
      link_points(problem, box, owner, watchers, effort);
      watchers.clear();
    }
  }

  // The part of a graph that is not coarse within a narrower box. `renamed` maps its points.
  Graph(const Graph& outer, const Box& outer_box, const Box& box, vector<int>& renamed)
      : step(box.spans.size(), 1), sparse(outer.sparse) {
    renamed.assign(outer.points(), -1);
    first.reserve(box.spans.size() + 1);
    int at = 0;
    for (const Span& span : box.spans) {
      while (outer_box.spans[at].type != span.type) ++at;
      int* kept = &renamed[outer.first[at] + (span.low - outer_box.spans[at].low)];
      std::iota(kept, kept + (span.high - span.low), points());
      first.push_back(points() + static_cast<int>(span.high - span.low));
    }
    arcs.start.reserve(points() + 1);
    arcs.to.resize(outer.arcs.to.size() + 1);
    int count = 0;
    for (int point = 0; point < outer.points(); ++point) {
      if (renamed[point] < 0) continue;
      for (int arc = outer.arcs.start[point]; arc < outer.arcs.start[point + 1]; ++arc) {
        arcs.to[count] = renamed[outer.arcs.to[arc]];
        count += arcs.to[count] >= 0;
      }
      arcs.start.push_back(count);
    }
    arcs.to.resize(count);
  }

  // Add the arcs between pairs that a cut, given as points taken of each span, treats unfairly.
  bool mend(const Problem& problem, const Box& box, const vector<int>& taken, Pairs& known,
            Effort& effort) {
    vector<std::pair<int, int>> added;
    for (const auto& [owner, watcher] : unfair_pairs(problem, box, taken, effort)) {
      const Span& span = box.spans[owner];
      known.add(box.spans[watcher].type, span.type);
      int reached = 0;
      for (int point = first[owner]; point < first[owner + 1]; ++point) {
        const Int tasks =
            problem.richest(span.type, level_of(box, owner, point - first[owner] + 1));
        const int forced = points_forced(problem, box, watcher, span.type, tasks);
        if (forced > reached) added.emplace_back(point, first[watcher] + forced - 1);
        reached = forced;
      }
      effort.spent += 40 * problem.pair_work * (first[owner + 1] - first[owner]);
    }
    if (added.empty()) return false;
    ++effort.mendings;
    Adjacency grown;
    grown.to.reserve(arcs.to.size() + added.size());
    std::sort(added.begin(), added.end());
    auto next = added.begin();
    for (int point = 0; point < points(); ++point) {
      const auto old = arcs.to.begin();
      grown.to.insert(grown.to.end(), old + arcs.start[point], old + arcs.start[point + 1]);
      for (; next != added.end() && next->first == point; ++next) grown.to.push_back(next->second);
      grown.start.push_back(length(grown.to));
    }
    arcs = std::move(grown);
    effort.spent += length(arcs.to) + 8 * points();
    return true;
  }

  // The lowest level at which a span has `taken` points.
  Int level_of(const Box& box, int span, int taken) const {
    return box.spans[span].low + taken * step[span];
  }

  // The highest such level.
  Int top_of(const Box& box, int span, int taken) const {
    const bool all = first[span] + taken == first[span + 1];
    return all ? box.spans[span].high : level_of(box, span, taken + 1) - 1;
  }

 private:
  static constexpr int fewest_watchers = 16;

  struct Watcher {
    int span, type, reached;
    Int level;
    double bulk;
  };

  static bool bulkier(const Watcher& a, const Watcher& b) {
    return a.bulk != b.bulk ? a.bulk > b.bulk : a.span < b.span;
  }

  // The watchers whose demands point the same way imply most of what the others would.
  void choose_watchers(const Problem& problem, const Box& box, int owner,
                       const vector<int>& candidates, int most, vector<Watcher>& watchers) {
    const Span& span = box.spans[owner];
    const Int tasks = problem.richest(span.type, span.high);
    double to_beat = -1;
    const auto keep_bulkiest = [&] {
      std::nth_element(watchers.begin(), watchers.begin() + most - 1, watchers.end(), bulkier);
      watchers.resize(most);
      to_beat = watchers.back().bulk;
      sparse = true;
    };
    for (int at : candidates) {
      const int type = box.spans[at].type;
      const double bulk = problem.ratio(type, span.type) * problem.mean_bulk(type);
      if (bulk <= to_beat || at == owner) continue;
      if (!problem.may_envy(type, top_of(box, at, 0), span.type, tasks)) continue;
      watchers.push_back({at, type, 0, 0, bulk});
      if (length(watchers) == 2 * most) keep_bulkiest();
    }
    if (length(watchers) > most) keep_bulkiest();
  }

  // Steps that grow as the root of a span's length lose the least for a given number of points.
  void place_points(const Problem& problem, const Box& box, int most_points) {
    double levels = 0, roots = 0;
    for (const Span& span : box.spans) {
      levels += span.high - span.low;
      roots +=
          std::sqrt(static_cast<double>(span.high - span.low) * problem.types[span.type].worth);
    }
    for (const Span& span : box.spans) {
      const Int range = span.high - span.low;
      const double root = std::sqrt(static_cast<double>(range) / problem.types[span.type].worth);
      const Int wanted = levels <= 1.5 * most_points ? 1 : std::ceil(root * roots / most_points);
      step.push_back(std::clamp<Int>(wanted, 1, (range + 1) / 2));
      first.push_back(points() + static_cast<int>(range / step.back()));
      coarse |= step.back() > 1;
    }
  }

  int points_forced(const Problem& problem, const Box& box, int watcher, int owner_type,
                    Int tasks) const {
    const Span& span = box.spans[watcher];
    const Int above = std::min(problem.forced(span.type, owner_type, tasks), span.high) - span.low;
    return above <= 0 ? 0 : static_cast<int>(step[watcher] == 1 ? above : above / step[watcher]);
  }

  // Give each point of one span its arcs, less those that follow from others.
  void link_points(const Problem& problem, const Box& box, int owner, vector<Watcher>& watchers,
                   Effort& effort) {
    struct Cover {
      int type;
      Int tasks;
    };
    const int type = box.spans[owner].type;
    vector<Watcher> fresh;
    vector<Cover> covers;
    for (int point = first[owner]; point < first[owner + 1]; ++point) {
      const Int tasks = problem.richest(type, level_of(box, owner, point - first[owner] + 1));
      if (point > first[owner]) arcs.to.push_back(point - 1);
      fresh.clear();
      covers.clear();
      for (Watcher& watcher : watchers) {
        if (problem.mixed &&
            !problem.may_envy(watcher.type, top_of(box, watcher.span, watcher.reached), type,
                              tasks))
          continue;
        const int forced = points_forced(problem, box, watcher.span, type, tasks);
        if (forced <= watcher.reached) continue;
        watcher.reached = forced;
        watcher.level = level_of(box, watcher.span, forced);
        watcher.bulk = problem.bulk(watcher.type, problem.richest(watcher.type, watcher.level));
        fresh.push_back(watcher);
      }
      std::sort(fresh.begin(), fresh.end(), bulkier);
      for (const Watcher& watcher : fresh) {
        const auto implies = [&](const Cover& cover) {
          return problem.envies(watcher.type, watcher.level - 1, cover.type, cover.tasks);
        };
        if (std::any_of(covers.begin(), covers.end(), implies)) continue;
        arcs.to.push_back(first[watcher.span] + watcher.reached - 1);
        // An equal point must not stand in for this one, or each would rely on the other.
        if (watcher.bulk < problem.bulk(type, tasks) * (1 - 1e-9))
          covers.push_back({watcher.type, problem.richest(watcher.type, watcher.level)});
      }
      arcs.start.push_back(length(arcs.to));
      effort.spent +=
          10 + 8 * length(watchers) + length(fresh) * (50 + 2 * length(covers)) * problem.pair_work;
    }
  }

  // For each envious span its worst owner, and for each envied span its worst watcher.
  vector<std::pair<int, int>> unfair_pairs(const Problem& problem, const Box& box,
                                           const vector<int>& taken, Effort& effort) const {
    const int spans = length(box.spans);
    Watch watch(problem, box.spans, spans);
    for (int at = 0; at < spans; ++at)
      if (first[at] + taken[at] < first[at + 1]) watch.set(at, top_of(box, at, taken[at]));
    vector<std::pair<float, int>> worst_owner(spans, {0, -1});
    vector<std::pair<int, int>> pairs;
    for (int owner = 0; owner < spans; ++owner) {
      if (taken[owner] == 0) continue;
      const int type = box.spans[owner].type;
      const Int level = level_of(box, owner, taken[owner]), tasks = problem.richest(type, level);
      std::pair<float, int> worst_watcher{0, -1};
      effort.spent += watch.tempted(type, level, [&](int at, float excess) {
        if (excess <= std::min(worst_owner[at].first, worst_watcher.first)) return;
        if (points_forced(problem, box, at, type, tasks) <= taken[at]) return;
        worst_owner[at] = std::max(worst_owner[at], {excess, owner});
        worst_watcher = std::max(worst_watcher, {excess, at});
      });
      if (worst_watcher.second >= 0) pairs.emplace_back(owner, worst_watcher.second);
    }
    for (int at = 0; at < spans; ++at)
      if (worst_owner[at].second >= 0) pairs.emplace_back(worst_owner[at].second, at);
    std::sort(pairs.begin(), pairs.end());
    pairs.erase(std::unique(pairs.begin(), pairs.end()), pairs.end());
    return pairs;
  }
};

}  // namespace envyfree
