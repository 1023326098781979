// The second event loop: jobs start in order of priority, with backfill and preemption, as in
// Slurm.
#pragma once

#include <algorithm>
#include <functional>
#include <queue>
#include <set>
#include <tuple>

#include "forecast.h"
#include "ranking.h"

namespace admission {

class ByPriority {
 public:
  ByPriority(const Tables& tables, const PriorityTables& priorities)
      : t_(tables),
        p_(priorities),
        origin_(t_.submit[0]),
        usage_(tables),
        fair_share_(priorities, origin_),
        ranking_(tables, priorities, usage_, fair_share_),
        by_size_(tables, first_lane_of_each_pool()),
        forecast_(tables),
        pools_(t_.limits),
        place_among_young_(t_.jobs),
        room_(t_.goods) {
    for (Int lane = 0; lane < t_.lanes; ++lane) {
      Pool& pool = pools_[ranking_.pool_of(lane)];
      if (pool.first_lane != kNone) continue;
      pool.first_lane = lane;
      pool.held_by_filler.resize(t_.goods);
      pool.held_by_victims.resize(t_.goods);
      pool_limits_.push_back(ranking_.pool_of(lane));
    }
    for (Int victim = 0; victim < p_.classes; ++victim) {
      bool gives_way = false;
      for (Int other = 0; other < p_.classes; ++other) gives_way |= may_preempt(other, victim);
      gives_way_.push_back(gives_way);
    }
  }

  // At each moment usage is recalculated if that is due, jobs end, new ones arrive, the main
  // scheduler runs, and then backfill does if it is due and anything has happened since its last.
  void run() {
    usage_.enter(0);
    for (Int next = 0, period = 1; !__atomic_load_n(t_.stop, __ATOMIC_RELAXED);) {
      Int event = next < t_.jobs ? t_.submit[next] : kEndless;
      while (!ends_.empty() && !is_real(ends_.top())) ends_.pop();
      if (!ends_.empty()) event = std::min(event, ends_.top().first);
      if (period < t_.periods) event = std::min(event, t_.period_start[period]);
      const Int due = next_due();
      if (std::min(event, due) == kEndless) return;
      now_ = std::min(event, due);

      if (now_ >= origin_ && fair_share_.advance(now_)) {
        ranking_.note_new_priorities();
        // The pass after a recalculation that was skipped could have started nothing.
        if (fair_share_.updated() == now_) has_news_ = true;
      }
      if (period < t_.periods && t_.period_start[period] == now_) {
        usage_.enter(period++);
        ranking_.note_new_limits();
      }
      has_news_ |= event == now_;
      end_jobs();
      for (; next < t_.jobs && t_.submit[next] <= now_; ++next) queue_up(next);
      schedule();
      __atomic_store_n(t_.arrived, next, __ATOMIC_RELAXED);
    }
  }

 private:
  // The class, the size and the age of a job that may be preempted. The first gives way first.
  using Victim = std::tuple<Int, Int, Int>;

  struct Pool {
    Int first_lane = kNone;
    Endings by_time_limit;  // the running jobs that are no filler
    std::set<Victim> victims;
    Ints held_by_filler, held_by_victims;
  };

  Ints first_lane_of_each_pool() const {
    Ints first(t_.limits, kNone), groups;
    for (Int lane = 0; lane < t_.lanes; ++lane) {
      Int& in_pool = first[t_.limit_list[t_.route_limits[lane]]];
      if (in_pool == kNone) in_pool = lane;
      groups.push_back(in_pool);
    }
    return groups;
  }

  Int pool_of(Int job) const { return ranking_.pool_of(t_.lane_of(job)); }
  Int class_of(Int job) const { return p_.lane_class[t_.lane_of(job)]; }
  bool is_filler(Int job) const { return p_.lane_is_filler[t_.lane_of(job)]; }
  bool may_preempt(Int a, Int b) const { return p_.may_preempt[a * p_.classes + b]; }
  Victim as_victim(Int job) const { return {class_of(job), t_.demand(job)[0], -job}; }

  // The next time at which a job could start though none ends or arrives.
  Int next_due() const {
    if (!could_start_) return kEndless;
    const Int recalculation = fair_share_.updated() + p_.period;
    if (!p_.backfill_interval || !has_news_) return recalculation;
    const Int passes = (now_ - origin_) / p_.backfill_interval + 1;
    return std::min(recalculation, origin_ + passes * p_.backfill_interval);
  }

  // The end of a run that was preempted is still listed.
  bool is_real(const Ending& ending) const {
    const auto& [time, job] = ending;
    return t_.start[job] != kNone && t_.route[job] != kNone &&
           t_.start[job] + t_.duration[job] == time;
  }

  void end_jobs() {
    for (Int ended = kNone; !ends_.empty() && ends_.top().first == now_;) {
      const Ending ending = ends_.top();
      ends_.pop();
      // A job that was preempted and started again in one moment is listed twice.
      if (ending.second == ended || !is_real(ending)) continue;
      ended = ending.second;
      stop(ended);
    }
  }

  void schedule() {
    const bool backfills = p_.backfill_interval && (now_ - origin_) % p_.backfill_interval == 0;
    const bool had_news = has_news_;
    if (backfills) has_news_ = false;
    could_start_ = false;
    for (Int pool : pool_limits_) {
      if (!has_room_for_any(pool)) continue;
      start_in_order(pool);
      if (backfills && had_news && has_room_for_any(pool)) backfill(pool);
      could_start_ |= has_room_for_any(pool) && ranking_.first(pool) != kNone;
    }
    // With nothing running, the first job would have started, so none is left to wait for.
    could_start_ &= !ends_.empty();
  }

  // If not, no priority need be worked out, which is so most of the time.
  bool has_room_for_any(Int pool) {
    for (Int good = 0; good < t_.goods; ++good) {
      room_[good] = std::max<Int>(0, usage_.left(pool, good) + pools_[pool].held_by_victims[good]);
    }
    return by_size_.first_fitting(pools_[pool].first_lane, room_.data(), kEndless) != kEndless;
  }

  // The main scheduler. The first job that finds no room closes the pool to those behind it.
  void start_in_order(Int pool) {
    for (Int job; (job = ranking_.first(pool)) != kNone && make_room_for(job);) {
      leave_queue(job);
      start(job);
      note_expected_end(job);
      requeue_preempted();
    }
  }

  // In the same order, a job starts if it delays no reservation made so far, and else makes one.
  void backfill(Int pool) {
    for (Int good = 0; good < t_.goods; ++good) {
      room_[good] = usage_.left(pool, good) + pools_[pool].held_by_filler[good];
    }
    forecast_.begin(now_, room_.data(), pools_[pool].by_time_limit);
    const std::set<Rank>& lanes = ranking_.lanes_in(pool);
    auto next_lane = lanes.begin();
    const auto later = [](const Rank& a, const Rank& b) { return b < a; };
    std::priority_queue<Rank, std::vector<Rank>, decltype(later)> begun(later);
    Ints started;
    unreserved_.clear();
    for (Int tested = 0; tested < p_.backfill_depth;) {
      Int job;
      if (next_lane != lanes.end() && (begun.empty() || *next_lane < begun.top())) {
        job = next_lane++->job;
      } else if (!begun.empty()) {
        job = begun.top().job;
        begun.pop();
      } else {
        break;
      }
      if (ranking_.passes_limits(job)) {
        ++tested;
        if (try_to_backfill(job)) {
          started.push_back(job);
          by_size_.remove(job);
          if (!preempted_.empty() || !has_room_for_any(pool)) break;
        }
      }
      if (const Int next = ranking_.next_in_lane(job); next != kNone) {
        begun.push(ranking_.rank_of(next));
      }
    }
    ranking_.end_walk();
    for (Int job : started) {
      ranking_.remove(job);
      note_expected_end(job);
    }
    requeue_preempted();
    has_news_ |= !started.empty();
  }

  bool try_to_backfill(Int job) {
    // Filler gives way when its room is wanted, so it reserves nothing and delays nobody.
    if (is_filler(job)) {
      if (!fits(job)) return false;
      start(job);
      return true;
    }
    // Reservations matter only to a job that would fit without them, so they are put off till then.
    const Int length = p_.time_limit[job];
    if (forecast_.fits_now(job, length)) reserve_for_those_ahead();
    if (forecast_.fits_now(job, length) && make_room_for(job)) {
      if (preempted_.empty()) forecast_.take_now(job, length);
      start(job);
      return true;
    }
    if (p_.lane_reserves[t_.lane_of(job)]) unreserved_.push_back(job);
    return false;
  }

  void reserve_for_those_ahead() {
    for (Int job : unreserved_)
      forecast_.reserve(job, p_.time_limit[job], now_ + p_.backfill_window);
    unreserved_.clear();
  }

  bool fits(Int job) const {
    for (Int good = 0; good < t_.goods; ++good) {
      const Int need = t_.demand(job)[good];
      if (need && need > usage_.left(pool_of(job), good)) return false;
    }
    return true;
  }

  // Preempts as few of the first victims as lets the job fit, or none. Returns whether it fits.
  bool make_room_for(Int job) {
    if (fits(job)) return true;
    Ints taken;
    for (const auto& [victim_class, size, negative_job] : pools_[pool_of(job)].victims) {
      if (!may_preempt(class_of(job), victim_class)) continue;
      taken.push_back(-negative_job);
      charge(taken.back(), -1);
      if (fits(job)) break;
    }
    const bool has_room = fits(job);
    for (auto victim = taken.rbegin(); victim != taken.rend(); ++victim) {
      charge(*victim, 1);
      if (!has_room || fits(job)) continue;
      stop(*victim);
      preempted_.push_back(*victim);
    }
    return has_room;
  }

  void requeue_preempted() {
    for (Int job : preempted_) {
      const bool has_run = t_.start[job] < now_;
      t_.preemptions[job] += has_run;
      t_.route[job] = kNone;
      if (has_run && !p_.class_requeues[class_of(job)]) continue;
      t_.start[job] = kNone;
      queue_up(job);
    }
    preempted_.clear();
  }

  void queue_up(Int job) {
    ranking_.add(job);
    by_size_.add(job);
  }

  void leave_queue(Int job) {
    ranking_.remove(job);
    by_size_.remove(job);
  }

  void charge(Int job, Int sign) { usage_.charge(job, t_.lane_of(job), sign); }

  void hold(Int job, Int sign) {
    charge(job, sign);
    Pool& pool = pools_[pool_of(job)];
    for (Int good = 0; good < t_.goods; ++good) {
      const Int more = sign * t_.demand(job)[good];
      if (is_filler(job)) pool.held_by_filler[good] += more;
      if (gives_way_[class_of(job)]) pool.held_by_victims[good] += more;
    }
  }

  void start(Int job) {
    const Int lane = t_.lane_of(job);
    t_.start[job] = now_;
    t_.route[job] = lane;
    ends_.emplace(now_ + t_.duration[job], job);
    hold(job, 1);
    if (gives_way_[class_of(job)]) pools_[pool_of(job)].victims.insert(as_victim(job));
    place_among_young_[job] =
        fair_share_.start(p_.lane_association[lane], p_.kind_billing[t_.job_kind[job]], now_);
  }

  // This is apart from `start`, since a pass of backfill reads these ends while it starts jobs.
  void note_expected_end(Int job) {
    const bool was_preempted = std::count(preempted_.begin(), preempted_.end(), job);
    if (!p_.backfill_interval || is_filler(job) || was_preempted) return;
    pools_[pool_of(job)].by_time_limit.emplace(now_ + p_.time_limit[job], job);
  }

  void stop(Int job) {
    const Int lane = t_.lane_of(job);
    Pool& pool = pools_[pool_of(job)];
    hold(job, -1);
    pool.by_time_limit.erase({t_.start[job] + p_.time_limit[job], job});
    if (gives_way_[class_of(job)]) pool.victims.erase(as_victim(job));
    fair_share_.stop(p_.lane_association[lane], p_.kind_billing[t_.job_kind[job]], now_,
                     t_.start[job] >= fair_share_.updated(), place_among_young_[job]);
    ranking_.note_room_under(lane);
  }

  const Tables& t_;
  const PriorityTables& p_;
  const Int origin_;  // recalculations and passes of backfill are counted from here
  Int now_ = 0;
  Usage usage_;
  FairShare fair_share_;
  Ranking ranking_;
  Backlog by_size_;  // each pool's waiting jobs together
  Forecast forecast_;
  std::vector<Pool> pools_;
  std::vector<Index> place_among_young_;
  std::vector<bool> gives_way_;
  std::priority_queue<Ending, std::vector<Ending>, std::greater<Ending>> ends_;
  Ints pool_limits_, room_, unreserved_, preempted_;
  bool has_news_ = false, could_start_ = false;
};

}  // namespace admission
