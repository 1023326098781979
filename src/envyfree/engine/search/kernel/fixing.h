// Levels that cannot be part of a better answer, read off the flow of the last cut.
//
// Moving a point across the cut moves all that it forces, or all that forces it. Each tree that
// this touches loses a known amount, and trees share no flow, so the losses add up.
#pragma once

#include "relaxation.h"

namespace envyfree {

class Fixer {
 public:
  // Narrow the box to the levels that can reach `needed`. Returns the share of points ruled out.
  double fix(const Relaxation& relaxation, double needed, Narrowing& narrowing, Int budget,
             Effort& effort) {
    const Graph& graph = relaxation.graph;
    const double room = (relaxation.cut_bound - needed) * (1 + 1e-12) * relaxation.profits.scale;
    if (room > 0x1p61) return 0;
    affordable = static_cast<Int>(room) + 1;
    flow = &relaxation.flow;
    flow->losses(trees, losses);
    probe = 0;
    marks.assign(graph.points(), Mark{});
    const Adjacency forcers = graph.arcs.reversed();
    effort.spent += 20 * graph.points() + 3 * length(graph.arcs.to);

    const Int started = effort.spent,
              share = budget / std::min(length(relaxation.box.spans), 50) + 200;
    int ruled_out = 0;
    for (int at = 0; at < length(relaxation.box.spans) && !effort.halted(); ++at) {
      // Probing goes on for as long as it pays.
      const double yield = static_cast<double>(ruled_out) / std::max(1, graph.first[at]);
      if (effort.spent - started > budget * (0.1 + 2 * yield)) break;
      const int first = graph.first[at], end = graph.first[at + 1];
      int cut = first;
      while (cut < end && flow->chosen(cut)) ++cut;
      const int above = first_too_costly(graph.arcs, cut, end, 1, share, effort);
      const int below = first_too_costly(forcers, cut - 1, first - 1, -1, share, effort);
      narrowing.highs[at] = graph.top_of(relaxation.box, at, above - first);
      narrowing.lows[at] = graph.level_of(relaxation.box, at, below + 1 - first);
      ruled_out += (end - above) + (below + 1 - first);
    }
    return static_cast<double>(ruled_out) / graph.points();
  }

 private:
  struct Mark {
    int point_probe = 0, tree_probe = 0;
    Int tree_loss = 0;
  };

  const Pseudoflow* flow = nullptr;
  vector<int> trees, pending;
  vector<Int> losses;
  vector<Mark> marks;
  Int affordable = 0;
  int probe = 0;

  // Move a span's points across the cut, nearest first, until the loss is more than affordable.
  int first_too_costly(const Adjacency& arcs, int from, int end, int direction, Int budget,
                       Effort& effort) {
    if (from == end) return end;
    const bool side = flow->chosen(from);
    const Int give_up = effort.spent + budget;
    ++probe;
    Int loss = 0;
    const auto move = [&](int point) {
      if (marks[point].point_probe == probe || flow->chosen(point) != side) return;
      marks[point].point_probe = probe;
      pending.push_back(point);
      Mark& tree = marks[trees[point]];
      if (tree.tree_probe != probe) tree.tree_probe = probe, tree.tree_loss = 0;
      if (losses[point] <= tree.tree_loss) return;
      loss += losses[point] - tree.tree_loss;
      tree.tree_loss = losses[point];
    };
    for (int point = from; point != end; point += direction) {
      pending.clear();
      move(point);
      if (losses[point] > affordable) loss = losses[point];
      for (int done = 0; done < length(pending) && loss <= affordable && effort.spent < give_up;
           ++done) {
        const int tail = pending[done];
        for (int arc = arcs.start[tail]; arc < arcs.start[tail + 1]; ++arc) move(arcs.to[arc]);
        effort.spent += 12 + 5 * (arcs.start[tail + 1] - arcs.start[tail]);
      }
      if (loss > affordable) {
        // Any later probe that reaches these points can stop there.
        for (int ruled = point; ruled != end; ruled += direction) losses[ruled] = affordable + 1;
        return point;
      }
    }
    return end;
  }
};

}  // namespace envyfree
