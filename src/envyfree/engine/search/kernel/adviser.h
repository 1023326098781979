// Prices, flows and splits for a certificate, one box at a time.
//
// Nothing here is trusted: the certificate's own checker narrows the boxes, and asks for advice on
// each. Every type must be one agent with one shape.
#pragma once

#include <memory>

#include "branching.h"

namespace envyfree {

class Adviser {
 public:
  // advice.py reads these fields in this order.
  struct Advice {
    double excess;      // of the bound over the needed gain
    double coarseness;  // how much of that is due to the graph being coarse
    double split_type, split_level;
    double arc_count;
  };

  vector<double> prices;
  vector<double> arcs;  // for each: the watcher, the owner, the owner's level and the flow

  explicit Adviser(Problem given) : problem(std::move(given)), brancher(problem.size) {}

  // The box must have a free type, and lie within the last one of each smaller depth.
  Advice advise(int depth, const Int* lows, const Int* highs, Int needed, int most_points,
                double seconds) {
    effort.begin(seconds, &never_stopping);
    path.resize(depth);
    Visit& visit = path.emplace_back(Visit{relaxation_of(lows, highs, needed, most_points)});
    Relaxation& relaxation = *visit.relaxation;
    const double wanted = needed - relaxation.box.gain;
    relaxation.tighten(wanted, tolerance, effort, [] {});
    relaxation.flow_at_best_prices(wanted, effort);
    visit.excess = relaxation.bound - wanted;
    if (depth > 0) learn(path[depth - 1], lows, highs, std::max(visit.excess, 0.0));
    prices = relaxation.prices;
    list_arcs(relaxation);

    if (visit.excess >= 0)
      visit.split = brancher.choose(problem, relaxation, relaxation.mean_levels(), effort);
    return {visit.excess, relaxation.graph.coarse ? relaxation.coarseness() : 0,
            1.0 * relaxation.box.spans[visit.split.span].type, 1.0 * visit.split.level,
            length(arcs) / 4.0};
  }

 private:
  static constexpr double tolerance = 0.1;

  struct Visit {
    std::unique_ptr<Relaxation> relaxation;
    double excess = 0;
    Split split = {};
  };

  const Problem problem;
  const std::atomic<bool> never_stopping = false;
  Brancher brancher;
  Pairs pairs;
  Effort effort;
  vector<Visit> path;

  std::unique_ptr<Relaxation> relaxation_of(const Int* lows, const Int* highs, Int needed,
                                            int most_points) {
    Box box{{}, 0, problem.whole_slack()};
    for (int type : problem.order) {
      box.gain += problem.gain(type, 0, lows[type]);
      problem.take(type, 0, lows[type], box.slack);
      if (lows[type] < highs[type]) box.spans.push_back({type, lows[type], highs[type]});
    }
    const Relaxation* outer = path.empty() ? nullptr : path.back().relaxation.get();
    if (outer && !outer->graph.coarse)
      return std::make_unique<Relaxation>(*outer, std::move(box), pairs, effort);
    vector<double> start;
    for (Int supply : problem.supply) start.push_back(1.0 * needed / problem.rows / (supply + 1));
    return std::make_unique<Relaxation>(problem, std::move(box), outer ? outer->prices : start,
                                        most_points, pairs, effort);
  }

  void learn(const Visit& outer, const Int* lows, const Int* highs, double excess) {
    const int type = outer.relaxation->box.spans[outer.split.span].type;
    const bool above = lows[type] >= outer.split.level;
    if (above || highs[type] < outer.split.level)
      brancher.learn(type, above, outer.split.moves[above], outer.excess - excess);
  }

  // Arcs within a span are left out, since the checker takes each agent's term as a whole.
  void list_arcs(const Relaxation& relaxation) {
    const Graph& graph = relaxation.graph;
    const auto span_of = [&](int point) {
      const auto after = std::upper_bound(graph.first.begin(), graph.first.end(), point);
      return static_cast<int>(after - graph.first.begin()) - 1;
    };
    arcs.clear();
    relaxation.flow.each_flow([&](int tail, int head, Int flow) {
      const int owner = span_of(tail), watcher = span_of(head);
      if (owner == watcher) return;
      const Int level = graph.level_of(relaxation.box, owner, tail - graph.first[owner] + 1);
      arcs.push_back(relaxation.box.spans[watcher].type);
      arcs.push_back(relaxation.box.spans[owner].type);
      arcs.push_back(level);
      arcs.push_back(flow / relaxation.profits.scale);
    });
  }
};

}  // namespace envyfree
