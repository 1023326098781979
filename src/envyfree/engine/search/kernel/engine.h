// The open boxes and the best levels, shared out to workers in rounds.
//
// Workers only meet between rounds, and a round is an amount of work, not of time. So the
// threads' timing never changes the result.
#pragma once

#include <atomic>

#include "linear.h"
#include "reach.h"
#include "windows.h"

namespace envyfree {

class Engine {
 public:
  Incumbent best;
  Int work = 0;  // of the busiest worker, summed over the rounds of this search

  Engine(Problem given, bool with_linear, int worker_count, std::uint64_t seed)
      : problem(std::move(given)),
        opens_with_linear(with_linear && Linear::suits(problem)),
        worker_bounds(worker_count),
        reach(problem.size, std::numeric_limits<Int>::max()) {
    for (int index = 0; index < worker_count; ++index)
      workers.push_back({Tree(problem), WindowSearch(problem, seed * 1000 + index), {}, false});
  }

  // Search between these levels for a gain of `needed` or more. With no `start`, they must lie
  // within those of the last search that had one.
  void begin(const vector<Int>& lows, const vector<Int>& highs, const vector<Int>& start,
             Int needed) {
    best = {{}, -1, needed};
    if (!start.empty()) workers[0].tree.accept(best, start, needed - 1);
    open.clear();
    lead.clear();
    relaxing = false;
    for (Worker& worker : workers) worker.nodes.clear(), worker.lead.clear();
    dealt = 0;
    work = rounds = improved_at = 0;
    round_work = first_round;

    if (!start.empty()) reach = highs;
    const std::optional<Box> box = first_box(lows, highs);
    if (!box) return;
    if (!start.empty()) {
      reach = root.fixed;
      for (const Span& span : box->spans) reach[span.type] = span.high;
    }
    const bool first = root.prices.empty();
    if (first) {
      root.prices.assign(problem.constraints, 0);
      for (int row = 0; row < problem.rows; ++row)
        root.prices[row] = 1.0 * needed / problem.rows / (problem.supply[row] + 1);
    }
    root = {*box, root.fixed, root.prices, infinity, std::max<int>(8 * length(box->spans), 400)};
    if (first && opens_with_linear && !start.empty() && !box->spans.empty()) {
      linear.emplace(problem, root.box, start, root.prices);
      relaxing = true;
    }
    take_over_earlier_flow();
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
    worker.tree.keeps_flows = few_open;
    worker.tree.on_bound = [&](double bound) {
      worker_bounds[index] = std::max({bound, top(worker.nodes), 1.0 * worker.tree.best.needed});
    };
    if (relaxing && index == 0) solve_linear(worker.tree);
    const auto has_time = [&] { return effort.spent < round_work && !effort.halted(); };
    while (!worker.nodes.empty() && has_time()) {
      Node node = pop(worker.nodes);
      const bool first = worker.found_lead.empty();
      const Int plunge = 3'000'000 + Int{2000} * length(node.box.spans) * length(node.box.spans);
      for (Node& rest :
           worker.tree.search(std::move(node), std::min(effort.spent + plunge, round_work)))
        push(worker.nodes, std::move(rest));
      if (first) worker.found_lead = std::exchange(worker.tree.lead, {});
    }
    worker.tree.on_bound = nullptr;
    if (index == sole_searcher && worker.nodes.empty()) {
      exhausted = true;
      return stop();
    }
    if (!worker.lead.empty())
      worker.windows.follow(worker.tree, root, std::exchange(worker.lead, {}));
    while (worker.on_windows && has_time())
      worker.windows.search_once(worker.tree, root, highest_bound);
  }

  // Cut the round short. Safe to call from any thread.
  void stop() { stopping = true; }

  // End a round, and deal the next.
  void gather() {
    stopping = false;
    if (std::exchange(exhausted, false)) disregard_all_but(workers[sole_searcher].tree);
    Int busiest = 0;
    for (Worker& worker : workers) {
      busiest = std::max(busiest, worker.tree.effort.spent);
      if (worker.tree.best.needed > best.needed) best = worker.tree.best, improved_at = work;
      if (!worker.found_lead.empty()) lead = std::move(worker.found_lead);
      worker.found_lead.clear();
      for (Node& node : std::exchange(worker.nodes, {})) push(open, std::move(node));
    }
    if (relaxing) take_from_linear();
    share_pairs();
    limit_kept_flows();
    work += busiest;
    ++rounds;
    round_work = std::clamp<Int>(work / 6, first_round,
                                 std::max<Int>(longest_round, Int{200'000} * problem.size));
    if (!open.empty() && open.front().bound < best.needed) open.clear();
    if (!open.empty()) highest_bound = open.front().bound, root.prices = open.front().prices;
    deal();
  }

  Int mendings() const {
    Int total = 0;
    for (const Worker& worker : workers) total += worker.tree.effort.mendings;
    return total;
  }

  bool finished() const { return dealt == 0; }

  Int bound() const { return finished() ? best.gain : workers[0].tree.whole_bound(highest_bound); }

  // Safe to call during a round, which is long on a large problem. It never claims a proof.
  Int bound_so_far() const {
    double bound = std::max<double>(relaxing ? 0 : top(open), best.needed);
    for (const auto& own : worker_bounds) bound = std::max<double>(bound, own);
    return workers[0].tree.whole_bound(bound);
  }

 private:
  static constexpr Int first_round = 2'000'000, longest_round = 60'000'000;
  static constexpr Int large_graph = 10'000, work_a_point = 5'000, kept_points = 1'500'000;
  static constexpr size_t open_bytes = 400'000'000;

  struct Worker {
    Tree tree;
    WindowSearch windows;
    vector<Node> nodes;
    bool on_windows;
    vector<Int> lead = {}, found_lead = {};
  };

  const Problem problem;
  const bool opens_with_linear;
  vector<Worker> workers;
  vector<std::atomic<double>> worker_bounds;
  std::atomic<bool> stopping = false;
  Node root;
  bool relaxing = false;  // before any node, one worker may solve the linear program
  std::optional<Linear> linear;
  vector<Node> open;
  vector<Int> lead;
  vector<Int> reach;  // by type, the highest level of the last search that had a start
  double highest_bound = infinity;
  Int round_work = 0, rounds = 0, improved_at = 0;
  int dealt = 0;
  bool few_open = true;
  int sole_searcher = -1;  // the worker that has all open boxes, if one does
  bool exhausted = false;  // whether it has closed them

  static bool less_promising(const Node& a, const Node& b) { return a.bound < b.bound; }

  static int levels_in(const Box& box) {
    double levels = 0;
    for (const Span& span : box.spans) levels += span.high - span.low;
    return static_cast<int>(std::min(levels, 1e9));
  }

  static double top(const vector<Node>& heap) { return heap.empty() ? 0 : heap.front().bound; }

  static void push(vector<Node>& heap, Node node) {
    heap.push_back(std::move(node));
    std::push_heap(heap.begin(), heap.end(), less_promising);
  }

  static Node pop(vector<Node>& heap) {
    std::pop_heap(heap.begin(), heap.end(), less_promising);
    Node node = std::move(heap.back());
    heap.pop_back();
    return node;
  }

  std::optional<Box> first_box(const vector<Int>& lows, const vector<Int>& highs) {
    Box everything{{}, 0, problem.whole_slack()};
    for (int type : problem.order)
      everything.spans.push_back({type, 0, std::min(highs[type], reach[type])});
    Effort effort;
    Narrowing narrowing(everything);
    for (int at = 0; at < problem.size; ++at) narrowing.lows[at] = lows[problem.order[at]];
    lower_to_fair(problem, everything.spans, narrowing.highs, effort);
    root.fixed.assign(problem.size, 0);
    std::optional<Box> box = narrowing.apply(problem, root.fixed, effort);
    if (box) box = within_reach(problem, *box, effort).apply(problem, root.fixed, effort);
    work = effort.spent;
    return box;
  }

  // Ties are searched within the box of the proof, whose flow is a good start.
  void take_over_earlier_flow() {
    for (Worker& worker : workers) {
      Solved& known = worker.tree.first_fine;
      if (known && !known->box.covers(root.box)) known.reset();
      if (known && !root.outer) root.outer = known, root.prices = known->prices;
    }
  }

  void solve_linear(Tree& tree) {
    while (!linear->solved && !tree.effort.halted()) {
      linear->improve(tree.effort);
      tree.on_bound(linear->bound);
    }
    tree.round(root, linear->levels(), linear->best_prices);
  }

  void take_from_linear() {
    Node& node = open.front();
    node.prices = linear->best_prices;
    node.bound = linear->bound;
    if (!linear->solved && node.bound >= best.needed) return;
    lead = best.levels;
    workers[0].tree.pairs = linear->envy.pairs();
    // No coarse graph beats that bound, so skip them unless the fine one needs narrowing first.
    const int levels = levels_in(node.box);
    if (levels <= std::min(3 * Tree::largest_graph, 200 * length(node.box.spans)))
      node.most_points = levels;
    linear.reset();
    relaxing = false;
  }

  // A node that keeps its flow starts several times sooner, but is far larger.
  void limit_kept_flows() {
    Int points = 0;
    for (int at = 0; few_open && at < length(open); ++at)
      if (Solved& outer = open[at].outer; outer && (points += outer->graph.points()) > kept_points)
        outer.reset();
    few_open = open.size() < 1000;
  }

  // The others were stopped when the proof ended, so timing decided how far they came.
  void disregard_all_but(const Tree& prover) {
    for (Worker& worker : workers) {
      if (&worker.tree == &prover) continue;
      worker.tree.learn_from(prover);
      worker.tree.best = prover.best;
      worker.tree.effort.spent = 0;
    }
  }

  void share_pairs() {
    Pairs& all = workers[0].tree.pairs;
    for (int index = 1; index < length(workers); ++index) all.add(workers[index].tree.pairs);
    for (int index = 1; index < length(workers); ++index) workers[index].tree.pairs = all;
  }

  void deal() {
    sole_searcher = -1;
    if (relaxing) {
      dealt = length(open);
      for (int index = 0; index < length(workers); ++index) {
        workers[index].on_windows = false;
        worker_bounds[index] = index == 0 ? top(open) : 0;
      }
      return;
    }
    const int count = length(workers);
    // Windows get half of the turns while they pay, and one in eight after that.
    const int period = work < 3 * improved_at / 2 + 20'000'000 ? 2 : 8;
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
    // A large node outlasts a short round, and the other workers should not idle meanwhile.
    if (!open.empty() && count > 1) {
      const Int points = std::min(open.front().most_points, levels_in(open.front().box));
      if (points > large_graph)
        round_work = std::max(
            round_work, std::min<Int>(work_a_point, 8 * length(open.front().box.spans)) * points);
    }
    // The boxes at the back of the heap close quickly, which keeps memory bounded.
    const bool crowded = open.size() * (problem.size * 32 + 300) > open_bytes;
    for (int turn = 0; turn < 64 * length(searchers) && !open.empty(); ++turn) {
      if (!crowded) std::pop_heap(open.begin(), open.end(), less_promising);
      push(searchers[turn % searchers.size()]->nodes, std::move(open.back()));
      open.pop_back();
    }
    for (int index = 0; index < count; ++index) {
      worker_bounds[index] = top(workers[index].nodes);
      if (dealt > 0 && length(workers[index].nodes) == dealt) sole_searcher = index;
    }
  }
};

}  // namespace envyfree
