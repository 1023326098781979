// The heaviest set that no arc leaves, by Hochbaum's pseudoflow method with lowest labels.
//
// Flow runs on a forest, and each tree's net weight sits at its root. The positive roots add up to
// a bound at every moment, in exact integers. The forest carries over from one set of weights to
// the next, which is what a library's maximum flow cannot do and what makes a node cheap.
#pragma once

#include "graph.h"

namespace envyfree {

class Pseudoflow {
 public:
  // Each span starts as one path, which settles the flow along it in a single pass.
  explicit Pseudoflow(const Graph& graph) : forest(graph.points()) {
    for (int span = 0; span + 1 < length(graph.first); ++span) {
      for (int point = graph.first[span] + 1; point < graph.first[span + 1]; ++point) {
        forest[point].parent = point - 1;
        forest[point].forces_parent = true;
      }
    }
  }

  Pseudoflow(const Pseudoflow& outer, const vector<int>& renamed, int points) : forest(points) {
    for (int point = 0; point < length(renamed); ++point) {
      const Point& old = outer.forest[point];
      if (renamed[point] < 0 || old.parent == none) continue;
      forest[renamed[point]].parent = renamed[old.parent];
      forest[renamed[point]].forces_parent = old.forces_parent;
    }
  }

  // The largest weight of a closed set; if the effort halts, an upper bound on it.
  Int solve(const Adjacency& arcs, const vector<Int>& weights, Effort& effort) {
    reweigh(arcs, weights);
    effort.spent += 20 * length(forest);
    lowest = 0;
    for (;;) {
      while (lowest < length(waiting) && waiting[lowest] == none) ++lowest;
      if (lowest == length(waiting) || (lowest > 0 && labelled[lowest - 1] == 0)) break;
      if (effort.halted()) break;
      const int root = waiting[lowest];
      waiting[lowest] = forest[root].next;
      advance(root, arcs, effort);
    }
    Int total = 0;
    for (const Point& own : forest) {
      // The bound rests on this: flows run along arcs, and only roots hold excess.
      assert(own.parent == none || (own.flow >= 0 && own.excess == 0));
      total += std::max<Int>(own.excess, 0);
    }
    return total;
  }

  bool chosen(int point) const { return labels[point] >= lowest; }

  // Call visit(tail, head, flow) for each arc of the forest, from the roots down.
  template <class Visit>
  void each_flow(Visit visit) const {
    vector<int> pending;
    for (int root = 0; root < length(forest); ++root)
      if (forest[root].parent == none) pending.push_back(root);
    while (!pending.empty()) {
      const int point = pending.back();
      pending.pop_back();
      for (int child = forest[point].child; child != none; child = forest[child].next) {
        const bool upwards = forest[child].forces_parent;
        visit(upwards ? child : point, upwards ? point : child, forest[child].flow);
        pending.push_back(child);
      }
    }
  }

  // For each point: its tree, and what that tree loses at least if the point changes sides.
  void losses(vector<int>& trees, vector<Int>& loss) const {
    trees.resize(forest.size());
    loss.resize(forest.size());
    vector<int> pending;
    for (int root = 0; root < length(forest); ++root) {
      if (forest[root].parent != none) continue;
      loss[root] = std::abs(forest[root].excess);
      for (pending.push_back(root); !pending.empty();) {
        const int point = pending.back();
        pending.pop_back();
        trees[point] = root;
        for (int child = forest[point].child; child != none; child = forest[child].next) {
          const bool can_part = forest[child].forces_parent == chosen(root);
          loss[child] = can_part ? std::min(loss[point], forest[child].flow) : loss[point];
          pending.push_back(child);
        }
      }
    }
  }

 private:
  static constexpr int none = -1;

  struct Point {
    Int excess = 0, flow = 0;
    int parent = none, child = none, next = none, previous = none;
    int next_child = none, next_arc = 0;
    bool forces_parent = false;
  };

  vector<Point> forest;
  vector<int> labels, labelled, order;
  vector<int> waiting;  // by label, the first of a list of positive roots
  int lowest = 0;

  // Pass the new weights up the old forest, and cut it where a flow would turn negative.
  void reweigh(const Adjacency& arcs, const vector<Int>& weights) {
    const int points = length(forest);
    vector<int>& children_left = labels;
    children_left.assign(points, 0);
    for (int point = 0; point < points; ++point) {
      Point& own = forest[point];
      own.excess = weights[point];
      own.child = none;
      own.next_arc = arcs.start[point];
      if (own.parent != none) ++children_left[own.parent];
    }
    order.clear();
    for (int point = 0; point < points; ++point)
      if (children_left[point] == 0) order.push_back(point);
    for (int done = 0; done < points; ++done) {
      Point& own = forest[order[done]];
      const int parent = own.parent;
      if (parent == none) continue;
      if (--children_left[parent] == 0) order.push_back(parent);
      own.flow = own.forces_parent ? own.excess : -own.excess;
      own.parent = none;
      if (own.flow <= 0) continue;
      forest[parent].excess += own.excess;
      own.excess = 0;
      attach(order[done], parent);
    }
    waiting.assign(3, none);
    labelled.assign(3, 0);
    for (auto point = order.rbegin(); point != order.rend(); ++point) {
      const Point& own = forest[*point];
      labels[*point] = own.parent == none ? own.excess > 0 : labels[own.parent];
      ++labelled[labels[*point]];
      if (own.excess > 0) enqueue(*point);
    }
  }

  void attach(int point, int parent) {
    Point& own = forest[point];
    own.parent = parent;
    own.previous = none;
    own.next = forest[parent].child;
    if (own.next != none) forest[own.next].previous = point;
    forest[parent].child = point;
  }

  void detach(int point) {
    Point& own = forest[point];
    (own.previous == none ? forest[own.parent].child : forest[own.previous].next) = own.next;
    if (own.next != none) forest[own.next].previous = own.previous;
    own.parent = none;
  }

  void enqueue(int root) {
    forest[root].next = waiting[labels[root]];
    waiting[labels[root]] = root;
    lowest = std::min(lowest, labels[root]);
  }

  // Merge a positive tree into one of a lower label, or else raise its lowest labels.
  void advance(int root, const Adjacency& arcs, Effort& effort) {
    const int label = labels[root];
    if (label + 2 > length(waiting)) {
      waiting.push_back(none);
      labelled.push_back(0);
    }
    int point = root;
    for (bool entering = true; point != none;) {
      Point& own = forest[point];
      if (entering) {
        const int end = arcs.start[point + 1];
        int arc = label == 0 ? end : own.next_arc;
        while (arc < end && labels[arcs.to[arc]] != label - 1) ++arc;
        effort.spent += 14 + (label ? arc - own.next_arc : 0);
        own.next_arc = arc;
        if (arc < end) return merge(root, point, arcs.to[arc], effort);
        own.next_child = own.child;
      }
      int child = own.next_child;
      while (child != none && labels[child] != label) child = forest[child].next;
      entering = child != none;
      if (entering) {
        own.next_child = forest[child].next;
        point = child;
        continue;
      }
      --labelled[label];
      ++labelled[++labels[point]];
      own.next_arc = arcs.start[point];
      point = own.parent;
    }
    enqueue(root);
  }

  // Hang the tree from `tail` below `head`, and push its excess up as far as it will go.
  void merge(int root, int tail, int head, Effort& effort) {
    Int flow = 0;
    bool forces_parent = true;
    for (int point = tail, parent = head; point != none; effort.spent += 10) {
      Point& own = forest[point];
      const int old_parent = own.parent;
      if (old_parent != none) detach(point);
      attach(point, parent);
      std::swap(own.flow, flow);
      std::swap(own.forces_parent, forces_parent);
      forces_parent = !forces_parent;
      parent = point;
      point = old_parent;
    }
    int point = root;
    for (; forest[point].excess > 0 && forest[point].parent != none; effort.spent += 6) {
      Point& own = forest[point];
      const int parent = own.parent;
      const Int pushed = own.forces_parent ? own.excess : std::min(own.excess, own.flow);
      own.flow += own.forces_parent ? pushed : -pushed;
      own.excess -= pushed;
      forest[parent].excess += pushed;
      if (own.excess > 0) {
        detach(point);
        enqueue(point);
      }
      point = parent;
    }
    if (forest[point].excess > 0) enqueue(point);
  }
};

}  // namespace envyfree
