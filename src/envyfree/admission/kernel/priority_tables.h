// What Python hands over for a run by priorities. admission/priorities.py declares the same fields.
#pragma once

#include "tables.h"

namespace admission {

// An association is an account or a user in one. The first is the root, and parents come before
// their children. Every lane has one route, whose first limit is the capacity of its pool.
struct PriorityTables {
  Int associations, classes, fair_tree;
  Int period, half_life, max_age;
  Int backfill_interval, backfill_window, backfill_depth;  // an interval of 0 is no backfill
  double weight_age, weight_fair_share, dampening;
  const Int *association_parent, *association_is_user;
  const double *association_shares;  // below 0 for a user that stands for its parent
  const Int *lane_association, *lane_tier, *lane_class, *lane_reserves, *lane_is_filler;
  const double *lane_priority, *kind_billing;
  // Classes are in the order in which they give way. [a * classes + b]: may a preempt b?
  const Int *may_preempt, *class_requeues;
  const Int *time_limit;
};

}  // namespace admission
