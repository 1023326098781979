// Where to look for good levels in a large box, in which one split at a time gets nowhere.
//
// The cuts of the best mixture agree on most points, and good levels tend to lie between them.
#pragma once

#include "relaxation.h"

namespace envyfree {

class MixtureHull {
 public:
  MixtureHull(const Problem& whole, const Relaxation& own) : problem(whole), relaxation(own) {
    relaxation.mixture([&](const Int* levels, double share) {
      parts.push_back({{levels, levels + relaxation.box.spans.size()}, share});
    });
  }

  // The widest range around the mixture that is clearly narrower than the box, if there is one.
  std::optional<Narrowing> narrowed(Effort& effort) const {
    const double whole = width(Narrowing(relaxation.box));
    for (const double trimmed : {0.0, 0.05, 0.1, 0.2, 0.3, 0.45}) {
      Narrowing ends = without_tails(trimmed);
      effort.spent += 20 * length(parts) * length(ends.lows);
      lower_to_fair(problem, relaxation.box.spans, ends.lows, effort);
      raise_to_fair(problem, relaxation.box.spans, ends.highs, effort);
      if (width(ends) <= 0.8 * whole) return ends;
    }
    return std::nullopt;
  }

 private:
  struct Part {
    vector<Int> levels;
    double share;
  };

  const Problem& problem;
  const Relaxation& relaxation;
  vector<Part> parts;

  static double width(const Narrowing& ends) {
    double total = 0;
    for (int at = 0; at < length(ends.lows); ++at) total += ends.highs[at] - ends.lows[at];
    return total;
  }

  // The levels of each span in the mixture, less this share of it at each end.
  Narrowing without_tails(double trimmed) const {
    Narrowing ends(relaxation.box);
    vector<std::pair<Int, double>> sorted(parts.size());
    const auto quantile = [&](auto part, auto end) {
      for (double passed = part->second; passed <= trimmed && part + 1 != end;
           passed += part->second)
        ++part;
      return part->first;
    };
    for (int at = 0; at < length(ends.lows); ++at) {
      for (int part = 0; part < length(parts); ++part)
        sorted[part] = {parts[part].levels[at], parts[part].share};
      std::sort(sorted.begin(), sorted.end());
      const Int unseen = relaxation.graph.step[at] - 1;
      ends.lows[at] = std::max(ends.lows[at], quantile(sorted.begin(), sorted.end()) - unseen);
      ends.highs[at] = std::min(ends.highs[at], quantile(sorted.rbegin(), sorted.rend()) + unseen);
    }
    return ends;
  }
};

}  // namespace envyfree
