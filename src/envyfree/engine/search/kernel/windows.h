// Looking for better levels near the best ones, by searching a window around them.
#pragma once

#include <random>

#include "tree.h"

namespace envyfree {

class WindowSearch {
 public:
  WindowSearch(const Problem& whole, std::uint64_t seed) : problem(whole), random(seed) {}

  // Search all types near relaxed levels.
  void follow(Tree& tree, const Node& root, const vector<Int>& lead) {
    const vector<char> all(root.box.spans.size(), true);
    search(tree, root, lead, all, 2);
  }

  // Search a random window, wider while the bound is far away.
  void search_once(Tree& tree, const Node& root, double bound) {
    const vector<Span>& spans = root.box.spans;
    const vector<Int> centre = tree.best.levels;
    const double gap = (bound - tree.best.gain) / bound;
    const double widest = std::max(3.0, std::min(gap * 20, 0.5) * mean_level(root, centre));
    const double radius = std::pow(widest, uniform());
    const Kind kind = static_cast<Kind>(pick(kinds));
    const int count = kind == everyone ? length(spans) : std::min<int>(length(spans), sizes[kind]);
    const bool finished = search(tree, root, centre, choose_types(spans, count, kind), radius);
    sizes[kind] = std::clamp<double>(sizes[kind] * (finished ? 1.2 : 0.9), 8, length(spans) + 8);
  }

 private:
  enum Kind { everyone, scattered, clustered, kinds };

  const Problem& problem;
  std::mt19937_64 random;
  double sizes[kinds] = {60, 60, 60};  // the types to free, grown while windows finish

  double uniform() { return (random() >> 11) * 0x1p-53; }
  int pick(int count) { return static_cast<int>(random() % count); }

  static double mean_level(const Node& root, const vector<Int>& levels) {
    double total = 0;
    for (const Span& span : root.box.spans) total += levels[span.type] + 1;
    return total / length(root.box.spans);
  }

  // Returns whether the window was searched to the end.
  bool search(Tree& tree, const Node& root, const vector<Int>& centre, const vector<char>& freed,
              double radius) {
    const vector<Span>& spans = root.box.spans;
    const double mean = mean_level(root, centre);
    Narrowing narrowing(root.box);
    for (int at = 0; at < length(spans); ++at) {
      const Int level = std::clamp(centre[spans[at].type], spans[at].low, spans[at].high);
      const double wanted = radius * std::sqrt((level + 1) / mean);
      const Int reach = freed[at] ? std::max<Int>(wanted + uniform(), 1) : 0;
      narrowing.lows[at] = std::max(spans[at].low, level - reach);
      narrowing.highs[at] = std::min(spans[at].high, level + reach);
    }
    lower_to_fair(problem, spans, narrowing.lows, tree.effort);
    vector<Int> fixed = root.fixed;
    std::optional<Box> box = narrowing.apply(problem, fixed, tree.effort);
    if (!box) return true;
    const int free_types = length(box->spans);
    const int points = std::max<int>(12 * free_types, 1000);
    const Int budget = 4'000'000 + Int{100'000} * free_types;
    const Node node{std::move(*box), std::move(fixed), root.prices, infinity, points};
    return tree.search(node, tree.effort.spent + budget, points).empty();
  }

  vector<char> choose_types(const vector<Span>& spans, int count, Kind kind) {
    vector<std::pair<double, int>> ranked;
    for (int at = 0; at < length(spans); ++at)
      ranked.emplace_back(kind == scattered ? uniform() : 0, at);
    if (kind == clustered) {
      for (int seeds = 1 + pick(4); seeds > 0; --seeds) {
        const int seed = spans[pick(length(spans))].type;
        for (auto& [closeness, at] : ranked) {
          const int type = spans[at].type;
          closeness = std::max<double>(
              closeness, problem.ratio(type, seed) * problem.ratio(seed, type) + 0.05 * uniform());
        }
      }
    }
    std::sort(ranked.rbegin(), ranked.rend());
    vector<char> freed(spans.size());
    for (int rank = 0; rank < count; ++rank) freed[ranked[rank].second] = true;
    return freed;
  }
};

}  // namespace envyfree
