// Depth-first branch and bound within a budget of work.
#pragma once

#include <functional>
#include <memory>

#include "branching.h"
#include "diving.h"
#include "fixing.h"
#include "rounding.h"

namespace envyfree {

using Solved = std::shared_ptr<const Relaxation>;

// A box that is still to be searched.
struct Node {
  Box box;
  vector<Int> fixed;  // by type; it holds for the types that the box no longer lists
  vector<double> prices;
  double bound;       // on the whole gain
  int most_points;    // in its graph
  Solved outer = {};  // a wider box whose graph and flow it may take over
};

struct Incumbent {
  vector<Int> levels;
  Int gain = 0;
  Int needed = 0;  // the least gain that would be an improvement
};

class Tree {
 public:
  static constexpr int largest_graph = 400'000;

  Effort effort;
  Incumbent best;
  Pairs pairs;
  bool keeps_flows = false;  // whether the nodes that are left hold on to their `outer`
  // The relaxed levels of the last node, by type: a place where good answers may lie.
  vector<Int> lead;
  Solved first_fine;  // the first relaxation with a point for each level, outside of guesses
  // If set, it hears of the node's bound as that falls.
  std::function<void(double)> on_bound;

  explicit Tree(const Problem& whole)
      : problem(whole), brancher(whole.size), grain(whole.grain()) {}

  void accept(Incumbent& incumbent, const vector<Int>& levels, Int gain) const {
    incumbent = {levels, gain, gain + grain};
  }

  Int whole_bound(double bound) const {
    return static_cast<Int>(std::min(bound, 0x1p62)) / grain * grain;
  }

  // Forget all but what another tree has learnt.
  void learn_from(const Tree& other) {
    pairs = other.pairs, brancher = other.brancher, first_fine = other.first_fine;
  }

  // Make an answer of the linear program's levels, which are by span.
  void round(const Node& node, const vector<double>& levels, const vector<double>& prices) {
    const Rounding rounding(problem, node.box, levels, prices, effort);
    fixed = node.fixed;
    if (rounding.gain >= best.needed) offer(node.box, rounding.levels, rounding.gain);
  }

  // Search until `effort.spent` reaches `until`, and return what is left of the node.
  vector<Node> search(Node node, Int until, int most_points = largest_graph) {
    budget_end = until;
    finest = most_points;
    fixed = std::move(node.fixed);
    visit(std::move(node.box), node.outer,
          {node.prices, node.bound, node.most_points, 0, most_points != largest_graph});
    return std::exchange(left, {});
  }

 private:
  static constexpr int deepest = 600, few_spans = 100, few_points = 500;

  struct Inherited {
    const vector<double>& prices;
    double bound;
    int most_points, depth;
    bool guessing;        // whether the box need not be searched to its end
    bool diving = false;  // a dive shrinks its box quickly, so it may outlast the budget
  };

  const Problem& problem;
  Brancher brancher;
  Fixer fixer;
  vector<Int> fixed;
  vector<Node> left;
  Int grain, budget_end = 0;
  int finest = 0;

  // Returns the first bound that it found for the box, or NaN if it left the box for later.
  double visit(Box box, const Solved& outer, Inherited from) {
    if (box.gain >= best.needed && problem.keeps_enough(box.slack))
      offer(box, Narrowing(box).lows, box.gain);
    if (box.spans.empty() || from.bound < best.needed) return best.needed;
    if (from.depth > 0 &&
        ((effort.spent >= budget_end && !from.diving) || from.depth > deepest || effort.halted())) {
      left.push_back({std::move(box), fixed, from.prices, from.bound, from.most_points});
      // A graph that was cut short lacks arcs, and does not know it.
      if (keeps_flows && !effort.halted() && outer->graph.points() > few_points &&
          !outer->graph.coarse)
        left.back().outer = outer;
      return std::nan("");
    }
    const Int started = effort.spent;
    const bool fresh = !outer || outer->graph.coarse;
    const auto solved = fresh ? std::make_shared<Relaxation>(problem, std::move(box), from.prices,
                                                             from.most_points, pairs, effort)
                              : std::make_shared<Relaxation>(*outer, std::move(box), pairs, effort);
    Relaxation& relaxation = *solved;
    if (!first_fine && !from.guessing && !relaxation.graph.coarse && !effort.halted())
      first_fine = solved;
    const Int base = relaxation.box.gain;
    const auto box_bound = [&] { return std::nextafter(base + relaxation.bound, infinity); };
    const bool large = length(relaxation.box.spans) > few_spans;
    // A dive trusts the mixture, so that should be a good one.
    const double tolerance = large && from.guessing ? 0.02 : 0.1;
    vector<double> mean;
    for (Int needed = -1; needed != best.needed;) {
      needed = best.needed;
      relaxation.tighten(needed - base, tolerance, effort, [&] {
        if (on_bound && from.depth == 0) on_bound(std::min(from.bound, box_bound()));
      });
      if (relaxation.bound < needed - base) return needed;
      mean = relaxation.mean_levels();
      const Rounding rounding(problem, relaxation, mean, effort);
      if (rounding.gain >= needed && rounding.keeps_enough())
        offer(relaxation.box, rounding.levels, rounding.gain);
    }
    const double own_bound = box_bound();
    if (from.depth == 0) {
      lead = fixed;
      for (int at = 0; at < length(mean); ++at)
        lead[relaxation.box.spans[at].type] = std::llround(mean[at]);
    }
    Inherited next{relaxation.prices, std::min(from.bound, own_bound), from.most_points,
                   from.depth + 1, from.guessing};
    Narrowing narrowing(relaxation.box);
    if (effort.halted()) {
      descend(solved, narrowing, next);
      return own_bound;
    }
    if (large && (from.guessing || (fresh && !relaxation.graph.coarse))) {
      const bool went_on = dive(solved, next, (effort.spent - started) / 2);
      if ((went_on && from.guessing) || own_bound < best.needed) return own_bound;
    }
    const double ruled_out =
        fixer.fix(relaxation, best.needed - base, narrowing, effort.spent - started, effort);
    // A finer graph, or the same on a much smaller box, gains more than a split would.
    // Queues have few enough levels that a fine graph comes soon, and is then passed down.
    const double worth_refining = problem.mixed ? 0.2 : 0.45;  // of the gap, due to coarseness
    const bool too_coarse = relaxation.graph.coarse && next.most_points < finest &&
                            relaxation.coarseness() > worth_refining * (own_bound - best.needed);
    const int growth = problem.mixed && large ? 15 : 3;
    if (too_coarse && ruled_out < 0.6)
      next.most_points = std::min(next.most_points * growth, finest);
    if (too_coarse || ruled_out > 0.5) {
      descend(solved, narrowing, next);
      return own_bound;
    }

    const Split split = brancher.choose(problem, relaxation, mean, effort);
    const bool above_first = split.share_above >= 0.5;
    for (const bool above : {above_first, !above_first}) {
      Narrowing side = narrowing;
      if (above)
        side.lows[split.span] = std::max(side.lows[split.span], split.level);
      else
        side.highs[split.span] = std::min(side.highs[split.span], split.level - 1);
      const double bound = descend(solved, side, next);
      if (!std::isnan(bound))
        brancher.learn(relaxation.box.spans[split.span].type, above, split.moves[above],
                       own_bound - bound);
    }
    return own_bound;
  }

  // Search only around the mixture. In a search that must be complete, that is an aside with its
  // own budget. Returns whether it led anywhere.
  bool dive(const Solved& relaxation, Inherited next, Int budget) {
    std::optional<Narrowing> around = MixtureHull(problem, *relaxation).narrowed(effort);
    if (!around) return false;
    const Int needed = best.needed, outer_end = budget_end;
    const int left_before = length(left);
    const bool aside = !next.guessing;
    if (aside) budget_end = effort.spent + budget;
    next.guessing = next.diving = true;
    const double bound = descend(relaxation, *around, next);
    if (aside) left.resize(left_before), budget_end = outer_end;
    return std::isnan(bound) || bound > best.needed || best.needed > needed;
  }

  double descend(const Solved& relaxation, Narrowing& narrowing, const Inherited& next) {
    std::optional<Box> inner = narrowing.apply(problem, fixed, effort);
    return inner ? visit(std::move(*inner), relaxation, next) : best.needed;
  }

  void offer(const Box& box, const vector<Int>& levels, Int gain) {
    accept(best, fixed, gain);
    for (int at = 0; at < length(levels); ++at) best.levels[box.spans[at].type] = levels[at];
    assert(is_valid(problem, best.levels, gain));
  }
};

}  // namespace envyfree
