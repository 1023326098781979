// The waiting jobs. Each group of lanes has a k-d tree of its kinds, so that the time to find the
// first job that fits does not depend on how many jobs wait.
#pragma once

#include <algorithm>
#include <utility>

#include "tables.h"

namespace admission {

// A job's turn orders it by priority, and then by age.
constexpr int kAgeBits = 32;
inline Int job_of(Int turn) { return turn & ((Int{1} << kAgeBits) - 1); }

class Backlog {
 public:
  // `groups` names a lane for each lane. Those that name the same one are searched together.
  Backlog(const Tables& tables, Ints groups)
      : t_(tables),
        groups_(std::move(groups)),
        first_(t_.kinds, kNone),
        last_(t_.kinds, kNone),
        leaf_(t_.kinds),
        root_(t_.lanes, kNone),
        kinds_of_(t_.lanes),
        next_(t_.jobs, kNone) {
    for (Int kind = 0; kind < t_.kinds; ++kind)
      kinds_of_[groups_[t_.kind_lane[kind]]].push_back(kind);
  }

  void add(Int job) {
    const Int kind = t_.job_kind[job], lane = groups_[t_.kind_lane[kind]];
    if (root_[lane] == kNone) root_[lane] = build(kinds_of_[lane], 0, kinds_of_[lane].size(), 0);
    if (first_[kind] == kNone || job < first_[kind]) {
      next_[job] = first_[kind];
      if (first_[kind] == kNone) last_[kind] = job;
      first_[kind] = job;
      show(kind, true);
      return;
    }
    Index before = job > last_[kind] ? last_[kind] : first_[kind];
    while (next_[before] != kNone && next_[before] < job) before = next_[before];
    next_[job] = next_[before];
    next_[before] = job;
    if (next_[job] == kNone) last_[kind] = job;
  }

  void remove_first(Int kind) {
    first_[kind] = next_[first_[kind]];
    show(kind, true);
  }

  void remove(Int job) {
    const Int kind = t_.job_kind[job];
    if (first_[kind] == job) return remove_first(kind);
    Index before = first_[kind];
    while (next_[before] != job) before = next_[before];
    next_[before] = next_[job];
    if (last_[kind] == job) last_[kind] = before;
  }

  // Hides the first job of a kind until `show_passed`. Nothing may be added or removed meanwhile.
  void pass(Int job) {
    passed_.push_back(job);
    remove_first(t_.job_kind[job]);
  }

  void show_passed() {
    for (auto job = passed_.rbegin(); job != passed_.rend(); ++job)
      first_[t_.job_kind[*job]] = *job;
    for (Int job : passed_) {
      if (first_[t_.job_kind[job]] == job) show(t_.job_kind[job], true);
    }
    passed_.clear();
  }

  // A kind that is not shown is passed over by every search.
  void show(Int kind, bool shown) {
    shown = shown && first_[kind] != kNone;
    Int at = leaf_[kind];
    nodes_[at].turn = shown ? t_.kind_rank[kind] << kAgeBits | first_[kind] : kEndless;
    for (Int good = 0; good < t_.goods; ++good) {
      least(at)[good] = shown ? most(at)[good] : kEndless;
    }
    while ((at = nodes_[at].parent) != kNone) {
      Node& node = nodes_[at];
      node.turn = std::min(nodes_[node.left].turn, nodes_[node.right].turn);
      for (Int good = 0; good < t_.goods; ++good) {
        least(at)[good] = std::min(least(node.left)[good], least(node.right)[good]);
      }
    }
  }

  Int first_turn(Int lane) const {
    return root_[lane] == kNone ? kEndless : nodes_[root_[lane]].turn;
  }

  // The first turn before `bound` of a job that fits in `room`, or else `bound`.
  Int first_fitting(Int lane, const Int* room, Int bound) {
    return root_[lane] == kNone ? bound : search(root_[lane], room, bound);
  }

 private:
  struct Node {
    Int turn = kEndless, parent = kNone, left = kNone, right = kNone;
  };

  // The corners of a box around the sizes below a node. The least is of those that wait.
  Int* least(Int node) { return corners_.data() + 2 * node * t_.goods; }
  Int* most(Int node) { return least(node) + t_.goods; }

  bool within(const Int* size, const Int* room) const {
    for (Int good = 0; good < t_.goods; ++good) {
      if (size[good] > room[good]) return false;
    }
    return true;
  }

  Int search(Int at, const Int* room, Int bound) {
    const Node& node = nodes_[at];
    if (node.turn >= bound || !within(least(at), room)) return bound;
    if (within(most(at), room) || within(t_.demand(job_of(node.turn)), room)) return node.turn;
    const bool left_first = nodes_[node.left].turn == node.turn;
    bound = search(left_first ? node.left : node.right, room, bound);
    return search(left_first ? node.right : node.left, room, bound);
  }

  Int build(Ints& kinds, Int from, Int to, Int depth) {
    const Int at = nodes_.size();
    nodes_.emplace_back();
    corners_.resize(corners_.size() + 2 * t_.goods, kEndless);
    if (to - from == 1) {
      leaf_[kinds[from]] = at;
      std::copy_n(t_.kind_demand + kinds[from] * t_.goods, t_.goods, most(at));
      return at;
    }
    const Int middle = (from + to) / 2, axis = depth % t_.goods;
    const auto size = [&](Int kind) { return t_.kind_demand[kind * t_.goods + axis]; };
    std::nth_element(kinds.begin() + from, kinds.begin() + middle, kinds.begin() + to,
                     [&](Int a, Int b) { return size(a) < size(b); });
    const Int left = build(kinds, from, middle, depth + 1);
    const Int right = build(kinds, middle, to, depth + 1);
    nodes_[at].left = left;
    nodes_[at].right = right;
    nodes_[left].parent = nodes_[right].parent = at;
    for (Int good = 0; good < t_.goods; ++good) {
      most(at)[good] = std::max(most(left)[good], most(right)[good]);
    }
    return at;
  }

  const Tables& t_;
  const Ints groups_;
  std::vector<Index> first_, last_;
  Ints leaf_, root_;
  std::vector<Ints> kinds_of_;
  std::vector<Index> next_;
  std::vector<Node> nodes_;
  Ints corners_, passed_;
};

}  // namespace admission
