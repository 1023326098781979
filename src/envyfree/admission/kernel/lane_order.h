// Each lane's waiting jobs, linked in order of age.
#pragma once

#include <vector>

#include "tables.h"

namespace admission {

class LaneOrder {
 public:
  explicit LaneOrder(const Tables& tables)
      : t_(tables), newest_(t_.lanes, kNone), older_(t_.jobs), newer_(t_.jobs) {}

  Int after(Int job) const { return newer_[job]; }

  // Only a job that was preempted goes anywhere but last.
  void add(Int job) {
    Index newer = kNone, older = newest_[t_.lane_of(job)];
    for (; older > job; older = older_[older]) newer = older;
    older_[job] = older;
    newer_[job] = newer;
    link_before(job) = job;
    if (older != kNone) newer_[older] = job;
  }

  void remove(Int job) {
    link_before(job) = older_[job];
    if (older_[job] != kNone) newer_[older_[job]] = newer_[job];
  }

 private:
  // What points back to the job from its newer side.
  Index& link_before(Int job) {
    return newer_[job] == kNone ? newest_[t_.lane_of(job)] : older_[newer_[job]];
  }

  const Tables& t_;
  std::vector<Index> newest_, older_, newer_;
};

}  // namespace admission
