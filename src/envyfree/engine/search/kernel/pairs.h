// The pairs of types whose envy has been seen to matter. A graph starts with their arcs alone.
#pragma once

#include "types.h"

namespace envyfree {

class Pairs {
 public:
  // With no types it records nothing, and graphs look at all pairs.
  explicit Pairs(int types = 0) : by_owner(types) {}

  bool in_use() const { return !by_owner.empty(); }

  void add(int watcher, int owner) {
    if (!in_use()) return;
    vector<int>& own = by_owner[owner];
    if (std::find(own.begin(), own.end(), watcher) == own.end()) own.push_back(watcher);
  }

  void add(const Pairs& others) {
    for (int owner = 0; owner < length(others.by_owner); ++owner)
      for (int watcher : others.watchers(owner)) add(watcher, owner);
  }

  const vector<int>& watchers(int owner) const { return by_owner[owner]; }

 private:
  vector<vector<int>> by_owner;
};

}  // namespace envyfree
