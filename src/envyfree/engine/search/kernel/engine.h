// The open boxes and the best levels, shared out to workers in rounds.
//
// Workers only meet between rounds, and a round is an amount of work, not of time. So the
// threads' timing never changes the result.
#pragma once

#include <atomic>

#include "windows.h"

namespace envyfree {

class Engine {
 public:
  Incumbent best;
  Int work = 0;  // of the busiest worker, summed over the rounds of this search

  Engine(Problem given, int worker_count, std::uint64_t seed)
      : problem(std::move(given)), worker_bounds(worker_count) {
    for (int index = 0; index < worker_count; ++index)
      workers.push_back({Tree(problem), WindowSearch(problem, seed * 1000 + index), {}, false});
  }

  // Search between these levels for a welfare of `needed` or more. `start` may be empty.
  void begin(const vector<Int>& lows, const vector<Int>& highs, const vector<Int>& start,
             Int needed) {
    best = {{}, -1, needed};
    if (!start.empty()) workers[0].tree.accept(best, start, needed - 1);
    open.clear();
    lead.clear();
    for (Worker& worker : workers) worker.tasks.clear(), worker.lead.clear();
    outside_bound = infinity;
    dealt = 0;
    work = rounds = improved_at = 0;
    round_work = first_round;

    Box everything{{}, 0, problem.supply};
    for (int type = 0; type < problem.size; ++type)
      everything.spans.push_back({type, 0, highs[type]});
    Effort effort;
    Narrowing narrowing(everything);
    narrowing.lows = lows;
    lower_to_fair(problem, everything.spans, narrowing.highs, effort);
    root.fixed.assign(problem.size, 0);
    std::optional<Box> box = narrowing.apply(problem, root.fixed, effort);
    if (box) box = within_reach(*box, effort);
    work = effort.spent;
    if (!box) return;
    if (root.prices.empty())
      for (Int supply : problem.supply)
        root.prices.push_back(1.0 * needed / problem.rows / (supply + 1));
    root = {*box, root.fixed, root.prices, infinity, std::max<int>(8 * length(box->spans), 400)};
    open.push_back(root);
    highest_bound = infinity;
    deal();
  }

  // One worker's part of a round. Different workers may run at the same time.
  void run(int index, double seconds) {
    Worker& worker = workers[index];
    Effort& effort = worker.tree.effort;
    effort.begin(seconds, &stopping);
    worker.tree.best = best;
    worker.tree.lead.clear();
    worker.tree.on_bound = [&](double bound) {
      worker_bounds[index] = std::max({bound, top(worker.tasks), 1.0 * worker.tree.best.needed});
    };
    const auto has_time = [&] { return effort.spent < round_work && !effort.halted(); };
    while (!worker.tasks.empty() && has_time()) {
      Task task = pop(worker.tasks);
      const bool first = worker.found_lead.empty();
      const Int dive = 3'000'000 + Int{300} * length(task.box.spans) * length(task.box.spans);
      for (Task& rest :
           worker.tree.search(std::move(task), std::min(effort.spent + dive, round_work)))
        push(worker.tasks, std::move(rest));
      if (first) worker.found_lead = std::exchange(worker.tree.lead, {});
    }
    worker.tree.on_bound = nullptr;
    if (!worker.lead.empty())
      worker.windows.follow(worker.tree, root, std::exchange(worker.lead, {}));
    while (worker.on_windows && has_time())
      worker.windows.search_once(worker.tree, root, std::min(highest_bound, outside_bound));
  }

  // Cut the round short. Safe to call from any thread.
  void stop() { stopping = true; }

  // End a round, and deal the next.
  void gather() {
    stopping = false;
    Int busiest = 0;
    for (Worker& worker : workers) {
      busiest = std::max(busiest, worker.tree.effort.spent);
      if (worker.tree.best.needed > best.needed) best = worker.tree.best, improved_at = work;
      if (!worker.found_lead.empty() && outside_bound >= highest_bound)
        lead = std::move(worker.found_lead);
      worker.found_lead.clear();
      for (Task& task : std::exchange(worker.tasks, {})) push(open, std::move(task));
    }
    work += busiest;
    ++rounds;
    round_work = std::clamp<Int>(work / 6, first_round,
                                 std::max<Int>(longest_round, Int{200'000} * problem.size));
    if (!open.empty() && open.front().bound < best.needed) open.clear();
    if (!open.empty()) highest_bound = open.front().bound, root.prices = open.front().prices;
    deal();
  }

  // A bound and relaxed levels from another relaxation.
  void suggest(const vector<Int>& levels, Int bound) {
    outside_bound = bound;
    workers.back().lead = levels;
  }

  Int mendings() const {
    Int total = 0;
    for (const Worker& worker : workers) total += worker.tree.effort.mendings;
    return total;
  }

  bool finished() const { return dealt == 0; }

  Int bound() const {
    return finished() ? best.welfare : workers[0].tree.whole_bound(highest_bound);
  }

  // Safe to call during a round, which is long on a large problem. It never claims a proof.
  Int bound_so_far() const {
    double bound = std::max<double>(top(open), best.needed);
    for (const auto& own : worker_bounds) bound = std::max<double>(bound, own);
    return workers[0].tree.whole_bound(bound);
  }

 private:
  static constexpr Int first_round = 2'000'000, longest_round = 60'000'000;
  static constexpr size_t open_bytes = 400'000'000;

  struct Worker {
    Tree tree;
    WindowSearch windows;
    vector<Task> tasks;
    bool on_windows;
    vector<Int> lead = {}, found_lead = {};
  };

  const Problem problem;
  vector<Worker> workers;
  vector<std::atomic<double>> worker_bounds;
  std::atomic<bool> stopping = false;
  Task root;
  vector<Task> open;
  vector<Int> lead;
  double highest_bound = infinity, outside_bound = infinity;
  Int round_work = 0, rounds = 0, improved_at = 0;
  int dealt = 0;

  static bool less_promising(const Task& a, const Task& b) { return a.bound < b.bound; }

  static double top(const vector<Task>& heap) { return heap.empty() ? 0 : heap.front().bound; }

  static void push(vector<Task>& heap, Task task) {
    heap.push_back(std::move(task));
    std::push_heap(heap.begin(), heap.end(), less_promising);
  }

  static Task pop(vector<Task>& heap) {
    std::pop_heap(heap.begin(), heap.end(), less_promising);
    Task task = std::move(heap.back());
    heap.pop_back();
    return task;
  }

  void deal() {
    const int count = length(workers);
    // Windows get half of the turns while they pay, and one in eight after that.
    const int period = work < 3 * improved_at + 20'000'000 ? 2 : 8;
    vector<Worker*> searchers;
    for (int index = 0; index < count; ++index) {
      const bool turn = (rounds * count + index) % period == period - 1;
      const bool can = !best.levels.empty() && highest_bound < infinity;
      workers[index].on_windows = can;
      if (!turn || !can)
        searchers.push_back(&workers[index]);
      else
        workers[index].lead = std::exchange(lead, {});
    }
    dealt = length(open);
    // The boxes at the back of the heap close quickly, which keeps memory bounded.
    const bool crowded = open.size() * (problem.size * 32 + 300) > open_bytes;
    for (int turn = 0; turn < 64 * length(searchers) && !open.empty(); ++turn) {
      if (!crowded) std::pop_heap(open.begin(), open.end(), less_promising);
      push(searchers[turn % searchers.size()]->tasks, std::move(open.back()));
      open.pop_back();
    }
    for (int index = 0; index < count; ++index) worker_bounds[index] = top(workers[index].tasks);
  }

  // No level is within reach if all that it forces does not fit.
  std::optional<Box> within_reach(const Box& box, Effort& effort) {
    Narrowing narrowing(box);
    vector<double> needs(problem.rows);
    // Among many types a sample will do, since each one holds down those that are like it.
    const int stride = 1 + length(box.spans) * length(box.spans) / 1'000'000;
    for (int at = 0; at < length(box.spans); at += stride) {
      const Span& owner = box.spans[at];
      const auto fits = [&](Int level) {
        std::fill(needs.begin(), needs.end(), 0);
        const Int tasks = problem.richest(owner.type, level);
        for (const Span& span : box.spans) {
          const Int forced = &span == &owner ? level : problem.forced(span.type, owner.type, tasks);
          const double added = std::max<Int>(forced - span.low, 0);
          for (int row = 0; row < problem.rows; ++row)
            needs[row] += added * problem.use(span.type)[row];
        }
        effort.spent += 15 * length(box.spans);
        for (int row = 0; row < problem.rows; ++row)
          if (needs[row] * (1 - 1e-9) > box.slack[row]) return false;
        return true;
      };
      Int low = owner.low, &high = narrowing.highs[at];
      while (high - low > (high - owner.low) / 16) {
        const Int middle = (low + high + 1) / 2;
        if (fits(middle))
          low = middle;
        else
          high = middle - 1;
      }
    }
    return narrowing.apply(problem, root.fixed, effort);
  }
};

}  // namespace envyfree
