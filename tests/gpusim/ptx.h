// PTX text, split into variables, functions and statements.
#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace gpusim {

using Token = std::string_view;
using Tokens = std::span<const Token>;

// Bytes of a type such as "u32", or 0 if the word is no type.
int size_of_type(std::string_view type);
// The bits of an integer or of a 0f... or 0d... literal.
std::uint64_t parse_literal(Token token);

struct Variable {
  Token space;  // ".global", ".const", ".shared", ".local" or ".param"
  Token name;
  std::size_t size = 0;  // 0 for dynamic shared memory.
  std::size_t alignment = 1;
  std::vector<unsigned char> initial;
};

Variable parse_variable(Tokens declaration);

struct Function {
  std::vector<Variable> results;
  std::vector<Variable> parameters;
  std::size_t max_threads = 1024;
  Tokens body;
};

class Ptx {
 public:
  explicit Ptx(std::string text);
  Ptx(const Ptx&) = delete;
  Ptx& operator=(const Ptx&) = delete;

  int target = 0;
  std::map<Token, Variable> variables;
  std::map<Token, Function> functions;

 private:
  std::size_t parse_function(std::size_t at);

  std::string text_;
  std::vector<Token> tokens_;
};

}  // namespace gpusim
