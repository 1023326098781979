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
  explicit Pseudoflow(int points) : nodes(points) {}

  Pseudoflow(const Pseudoflow& outer, const vector<int>& renamed, int points) : nodes(points) {
    for (int point = 0; point < length(renamed); ++point) {
      const Node& old = outer.nodes[point];
      if (renamed[point] < 0 || old.parent == none) continue;
      nodes[renamed[point]].parent = renamed[old.parent];
      nodes[renamed[point]].forces_parent = old.forces_parent;
    }
  }

  // The largest weight of a closed set; if the effort halts, an upper bound on it.
  Int solve(const Adjacency& arcs, const vector<Int>& weights, Effort& effort) {
    reweigh(arcs, weights);
    effort.spent += 20 * length(nodes);
    lowest = 0;
    for (;;) {
      while (lowest < length(waiting) && waiting[lowest] == none) ++lowest;
      if (lowest == length(waiting) || (lowest > 0 && labelled[lowest - 1] == 0)) break;
      if (effort.halted()) break;
      const int root = waiting[lowest];
      waiting[lowest] = nodes[root].next;
      advance(root, arcs, effort);
    }
    Int total = 0;
    for (const Node& node : nodes) {
      // The bound rests on this: flows run along arcs, and only roots hold excess.
      assert(node.parent == none || (node.flow >= 0 && node.excess == 0));
      total += std::max<Int>(node.excess, 0);
    }
    return total;
  }

  bool chosen(int point) const { return labels[point] >= lowest; }

  // For each point: its tree, and what that tree loses at least if the point changes sides.
  void losses(vector<int>& trees, vector<Int>& loss) const {
    trees.resize(nodes.size());
    loss.resize(nodes.size());
    vector<int> pending;
    for (int root = 0; root < length(nodes); ++root) {
      if (nodes[root].parent != none) continue;
      loss[root] = std::abs(nodes[root].excess);
      for (pending.push_back(root); !pending.empty();) {
        const int point = pending.back();
        pending.pop_back();
        trees[point] = root;
        for (int child = nodes[point].child; child != none; child = nodes[child].next) {
          const bool can_part = nodes[child].forces_parent == chosen(root);
          loss[child] = can_part ? std::min(loss[point], nodes[child].flow) : loss[point];
          pending.push_back(child);
        }
      }
    }
  }

 private:
  static constexpr int none = -1;

  struct Node {
    Int excess = 0, flow = 0;
    int parent = none, child = none, next = none, previous = none;
    int next_child = none, next_arc = 0;
    bool forces_parent = false;
  };

  vector<Node> nodes;
  vector<int> labels, labelled, order;
  vector<int> waiting;  // by label, the first of a list of positive roots
  int lowest = 0;

  // Pass the new weights up the old forest, and cut it where a flow would turn negative.
  void reweigh(const Adjacency& arcs, const vector<Int>& weights) {
    const int points = length(nodes);
    vector<int>& children_left = labels;
    children_left.assign(points, 0);
    for (int point = 0; point < points; ++point) {
      Node& node = nodes[point];
      node.excess = weights[point];
      node.child = none;
      node.next_arc = arcs.start[point];
      if (node.parent != none) ++children_left[node.parent];
    }
    order.clear();
    for (int point = 0; point < points; ++point)
      if (children_left[point] == 0) order.push_back(point);
    for (int done = 0; done < points; ++done) {
      Node& node = nodes[order[done]];
      const int parent = node.parent;
      if (parent == none) continue;
      if (--children_left[parent] == 0) order.push_back(parent);
      node.flow = node.forces_parent ? node.excess : -node.excess;
      node.parent = none;
      if (node.flow <= 0) continue;
      nodes[parent].excess += node.excess;
      node.excess = 0;
      attach(order[done], parent);
    }
    waiting.assign(3, none);
    labelled.assign(3, 0);
    for (auto point = order.rbegin(); point != order.rend(); ++point) {
      const Node& node = nodes[*point];
      labels[*point] = node.parent == none ? node.excess > 0 : labels[node.parent];
      ++labelled[labels[*point]];
      if (node.excess > 0) enqueue(*point);
    }
  }

  void attach(int point, int parent) {
    Node& node = nodes[point];
    node.parent = parent;
    node.previous = none;
    node.next = nodes[parent].child;
    if (node.next != none) nodes[node.next].previous = point;
    nodes[parent].child = point;
  }

  void detach(int point) {
    Node& node = nodes[point];
    (node.previous == none ? nodes[node.parent].child : nodes[node.previous].next) = node.next;
    if (node.next != none) nodes[node.next].previous = node.previous;
    node.parent = none;
  }

  void enqueue(int root) {
    nodes[root].next = waiting[labels[root]];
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
      Node& node = nodes[point];
      if (entering) {
        const int end = arcs.start[point + 1];
        int arc = label == 0 ? end : node.next_arc;
        while (arc < end && labels[arcs.to[arc]] != label - 1) ++arc;
        effort.spent += 14 + (label ? arc - node.next_arc : 0);
        node.next_arc = arc;
        if (arc < end) return merge(root, point, arcs.to[arc], effort);
        node.next_child = node.child;
      }
      int child = node.next_child;
      while (child != none && labels[child] != label) child = nodes[child].next;
      entering = child != none;
      if (entering) {
        node.next_child = nodes[child].next;
        point = child;
        continue;
      }
      --labelled[label];
      ++labelled[++labels[point]];
      node.next_arc = arcs.start[point];
      point = node.parent;
    }
    enqueue(root);
  }

  // Hang the tree from `tail` below `head`, and push its excess up as far as it will go.
  void merge(int root, int tail, int head, Effort& effort) {
    Int flow = 0;
    bool forces_parent = true;
    for (int point = tail, parent = head; point != none; effort.spent += 10) {
      Node& node = nodes[point];
      const int old_parent = node.parent;
      if (old_parent != none) detach(point);
      attach(point, parent);
      std::swap(node.flow, flow);
      std::swap(node.forces_parent, forces_parent);
      forces_parent = !forces_parent;
      parent = point;
      point = old_parent;
    }
    int point = root;
    for (; nodes[point].excess > 0 && nodes[point].parent != none; effort.spent += 6) {
      Node& node = nodes[point];
      const int parent = node.parent;
      const Int pushed = node.forces_parent ? node.excess : std::min(node.excess, node.flow);
      node.flow += node.forces_parent ? pushed : -pushed;
      node.excess -= pushed;
      nodes[parent].excess += pushed;
      if (node.excess > 0) {
        detach(point);
        enqueue(point);
      }
      point = parent;
    }
    if (nodes[point].excess > 0) enqueue(point);
  }
};

}  // namespace envyfree
