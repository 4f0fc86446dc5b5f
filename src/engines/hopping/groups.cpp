#include "engines/hopping/groups.h"

#include <algorithm>
#include <map>

namespace spfw::detail::hopping {

Groups::Groups(std::vector<NodePtr> roots, Index n) : roots_(std::move(roots)), n_(n) {
  constexpr Index kMostFamilies = 32;
  std::erase(roots_, nullptr);
  std::vector<const Node*> tops(roots_.size());
  std::ranges::transform(roots_, tops.begin(), &NodePtr::get);
  visits_ = operands_first(tops);
  for (int place = 0, tried = 0; place < std::ssize(visits_) && tried < kMostFamilies; ++place) {
    const Node& node = *visits_[place].node;
    if (node.kind != Node::Kind::kSum || node.size < 2) continue;
    ++tried;
    families_.push_back(place);
    // If each sum reads most of the variables, each of its terms may be one part of a mixture.
    if (members(family_count() - 1, 0.5).empty()) families_.back() = visits_[place].a;
    if (members(family_count() - 1, 0.5).size() < 2) families_.pop_back();
  }
}

Index Groups::count() const {
  Index total = 0;
  for (const int place : families_) total += visits_[place].node->size;
  return total;
}

// Follows the elements that are read, from the sum down to the variables.
Indices Groups::members(Index family, double which) const {
  using Kind = Node::Kind;
  const std::size_t most_elements = 4 * n_ + 10'000;
  const int top = families_[family];
  std::map<int, Indices, std::greater<>> wanted{
      {top, {static_cast<Index>(which * static_cast<double>(visits_[top].node->size))}}};
  Indices variables;
  for (auto& [place, elements] : wanted) {
    const auto [node, a, b] = visits_[place];
    if (elements.size() > most_elements || node->kind == Kind::kMatrix) return {};
    std::ranges::sort(elements);
    elements.erase(std::ranges::unique(elements).begin(), elements.end());
    for (const Index e : elements) {
      if (node->kind == Kind::kVariables) variables.push_back(e);
      if (node->kind == Kind::kTake) wanted[a].push_back(node->indices[e]);
      if (node->kind == Kind::kJoin)
        wanted[e < node->a->size ? a : b].push_back(e < node->a->size ? e : e - node->a->size);
      for (const int operand : {a, b}) {
        if (node->kind == Kind::kApply && operand >= 0)
          wanted[operand].push_back(visits_[operand].node->size > 1 ? e : 0);
      }
      if (node->kind != Kind::kSum) continue;
      for (Index i = node->indices[e];
           i < node->indices[e + 1] && wanted[a].size() <= most_elements; ++i)
        wanted[a].push_back(i);
    }
  }
  std::ranges::sort(variables);
  variables.erase(std::ranges::unique(variables).begin(), variables.end());
  return 2 * std::ssize(variables) <= n_ ? variables : Indices();
}

}  // namespace spfw::detail::hopping
