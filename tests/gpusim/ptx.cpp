#include "ptx.h"

#include <algorithm>
#include <cctype>
#include <charconv>

#include "fault.h"

namespace gpusim {
namespace {

bool in_word(char c) {
  return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_' || c == '$' || c == '%' ||
         c == '.';
}

std::vector<Token> tokenize(std::string_view text) {
  std::vector<Token> tokens;
  for (std::size_t i = 0; i < text.size();) {
    std::size_t end = i + 1;
    if (text.substr(i, 2) == "//") {
      i = std::min(text.find('\n', i), text.size());
      continue;
    }
    if (text[i] == '"') {
      end = text.find('"', end) + 1;
    } else if (in_word(text[i]) || text[i] == '-') {
      while (end < text.size() && in_word(text[end])) ++end;
    }
    if (std::isspace(static_cast<unsigned char>(text[i])) == 0) {
      tokens.push_back(text.substr(i, end - i));
    }
    i = end;
  }
  return tokens;
}

}  // namespace

int size_of_type(std::string_view type) {
  if (type == "pred") return 4;
  if (type.empty() || std::string_view("usbf").find(type[0]) == std::string_view::npos) return 0;
  type.remove_prefix(1);
  return type == "8" ? 1 : type == "16" ? 2 : type == "32" ? 4 : type == "64" ? 8 : 0;
}

std::uint64_t parse_literal(Token token) {
  if (token.starts_with('-')) return -parse_literal(token.substr(1));
  const bool hexadecimal = token.size() > 2 && std::isalpha(token[1]) != 0;
  Token digits = hexadecimal ? token.substr(2) : token;
  if (digits.ends_with('U')) digits.remove_suffix(1);
  std::uint64_t bits = 0;
  const char* end = digits.data() + digits.size();
  if (std::from_chars(digits.data(), end, bits, hexadecimal ? 16 : 10).ptr != end) {
    fault("unknown PTX operand '{}'", token);
  }
  return bits;
}

Variable parse_variable(Tokens declaration) {
  Variable variable;
  std::size_t element = 1;
  std::size_t i = 0;
  for (; declaration[i].starts_with('.'); ++i) {
    const Token word = declaration[i];
    if (word == ".align") {
      variable.alignment = parse_literal(declaration[++i]);
    } else if (const int size = size_of_type(word.substr(1)); size > 0) {
      element = size;
    } else if (variable.space.empty() && word != ".extern" && word != ".visible" &&
               word != ".weak") {
      variable.space = word;
    }
  }
  variable.name = declaration[i++];
  variable.alignment = std::max(variable.alignment, element);
  variable.size = element;
  if (i < declaration.size() && declaration[i] == "[") {
    variable.size = declaration[i + 1] == "]" ? 0 : element * parse_literal(declaration[i + 1]);
  }
  const auto equals = std::ranges::find(declaration, "=");
  for (auto token = equals; token != declaration.end(); ++token) {
    if (!in_word(token->back())) continue;
    const std::uint64_t bits = parse_literal(*token);
    for (std::size_t byte = 0; byte < element; ++byte) variable.initial.push_back(bits >> 8 * byte);
  }
  return variable;
}

Ptx::Ptx(std::string text) : text_(std::move(text)), tokens_(tokenize(text_)) {
  for (std::size_t at = 0; at < tokens_.size();) {
    const Token word = tokens_[at];
    if (word == ".entry" || word == ".func") {
      at = parse_function(at + 1);
    } else if (word == ".target") {
      target = std::stoi(std::string(tokens_[++at].substr(3)));
    } else if (word == ".global" || word == ".const" || word == ".shared") {
      const auto rest = Tokens(tokens_).subspan(at);
      const auto declaration = rest.first(std::ranges::find(rest, ";") - rest.begin());
      const Variable variable = parse_variable(declaration);
      variables[variable.name] = variable;
      at += declaration.size();
    } else {
      ++at;
    }
  }
}

std::size_t Ptx::parse_function(std::size_t at) {
  const auto parse_list = [&](std::vector<Variable>& list) {
    if (tokens_[at] != "(") return;
    while (tokens_[at] != ")") {
      const std::size_t first = ++at;
      while (tokens_[at] != "," && tokens_[at] != ")") ++at;
      if (at > first) list.push_back(parse_variable(Tokens(tokens_).subspan(first, at - first)));
    }
    ++at;
  };
  Function function;
  parse_list(function.results);
  const Token name = tokens_[at++];
  parse_list(function.parameters);
  for (; tokens_[at] != "{"; ++at) {
    if (tokens_[at] == ";") return at;  // A declaration.
    if (tokens_[at] == ".maxntid") function.max_threads = parse_literal(tokens_[at + 1]);
  }
  const std::size_t first = at;
  for (int depth = 0; at == first || depth > 0; ++at) {
    depth += tokens_[at] == "{" ? 1 : tokens_[at] == "}" ? -1 : 0;
  }
  function.body = Tokens(tokens_).subspan(first, at - first);
  functions[name] = std::move(function);
  return at;
}

}  // namespace gpusim
