#include <algorithm>
#include <unordered_map>

#include "kernel.h"

namespace gpusim {
namespace {

// Immediate post-dominators, by the iteration of Cooper, Harvey and Kennedy on the reversed graph.
void find_joins(std::span<Instruction> code, int first) {
  const int exit = static_cast<int>(code.size());
  const auto successors = [&](int i) {
    const Instruction& step = code[i];
    if (step.flow != Flow::kBranch && step.flow != Flow::kExit) return std::array{i + 1, i + 1};
    const int taken = step.flow == Flow::kExit ? exit : step.target - first;
    return std::array{taken, step.guard >= 0 ? i + 1 : taken};
  };
  std::vector<std::vector<int>> predecessors(exit + 1);
  for (int i = 0; i < exit; ++i) {
    for (const int next : successors(i)) predecessors[next].push_back(i);
  }

  std::vector<int> post_order;
  std::vector<int> rank(exit + 1, -1);
  for (std::vector<int> path{exit}; !path.empty();) {
    const int node = path.back();
    rank[node] = 0;
    auto& waiting = predecessors[node];
    while (!waiting.empty() && rank[waiting.back()] >= 0) waiting.pop_back();
    if (waiting.empty()) {
      rank[node] = static_cast<int>(post_order.size());
      post_order.push_back(node);
      path.pop_back();
    } else {
      path.push_back(waiting.back());
    }
  }

  std::vector<int> join(exit + 1, -1);
  join[exit] = exit;
  for (bool changed = true; changed;) {
    changed = false;
    for (auto node = post_order.rbegin() + 1; node != post_order.rend(); ++node) {
      auto [a, b] = successors(*node);
      if (join[a] < 0) a = b;
      if (join[b] < 0) b = a;
      while (a != b) (rank[a] < rank[b] ? a : b) = join[rank[a] < rank[b] ? a : b];
      changed = changed || join[*node] != a;
      join[*node] = a;
    }
  }
  for (int i = 0; i < exit; ++i) {
    if (code[i].flow == Flow::kBranch) code[i].join = first + (join[i] < 0 ? exit : join[i]);
  }
}

template <class Visit>
void for_each_row(Instruction& step, Visit visit) {
  for (int& row : step.in) visit(row, false);
  visit(step.address, false);
  visit(step.guard, false);
  for (int& row : step.out) visit(row, step.guard < 0);
}

// PTX never reuses a register. Most live within one basic block, and sharing their rows keeps a
// warp in the host's cache.
void assign_rows(Kernel& kernel, std::span<Instruction> code, int first) {
  std::vector<bool> starts_block(code.size() + 1);
  for (std::size_t i = 0; i < code.size(); ++i) {
    if (code[i].flow == Flow::kBranch) starts_block[code[i].target - first] = true;
    if (code[i].flow == Flow::kBranch) starts_block[i + 1] = true;
  }
  struct Life {
    int block;  // -1 if the value outlives a block.
    std::size_t last;
    int row = -1;
  };
  std::unordered_map<int, Life> lives;
  int block = 0;
  for (std::size_t i = 0; i < code.size(); ++i) {
    block += starts_block[i] ? 1 : 0;
    for_each_row(code[i], [&](int row, bool defines) {
      if (row < kFirstVirtualRow) return;
      Life& life = lives.try_emplace(row, Life{defines ? block : -1, i}).first->second;
      if (life.block != block) life.block = -1;
      life.last = i;
    });
  }

  std::vector<int> free_rows;
  for (std::size_t i = 0; i < code.size(); ++i) {
    std::vector<int> ending;
    for_each_row(code[i], [&](int& row, bool /*defines*/) {
      if (row < kFirstVirtualRow) return;
      Life& life = lives.at(row);
      if (life.row < 0) {
        if (life.block < 0 || free_rows.empty()) free_rows.push_back(kernel.rows++);
        life.row = free_rows.back();
        free_rows.pop_back();
      }
      row = life.row;
      if (life.block >= 0 && life.last == i && std::ranges::count(ending, row) == 0) {
        ending.push_back(row);
      }
    });
    free_rows.insert(free_rows.end(), ending.begin(), ending.end());
  }
}

}  // namespace

void analyse_function(Kernel& kernel, int first, int end) {
  const auto code = std::span(kernel.code).subspan(first, end - first);
  find_joins(code, first);
  assign_rows(kernel, code, first);
}

}  // namespace gpusim
