#include "formula/parser.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numbers>

#include "base/tokens.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail::formula {
namespace {

constexpr std::size_t longest_formula = std::size_t{1} << 20;
constexpr int deepest_nesting = 500;

bool is_space(char c) { return is_blank(c) || c == '\n' || c == '\r'; }

/// Recursive descent, from the loosest binding to the tightest.
class Parser {
public:
  Parser(std::string_view text, Graph& graph, std::vector<std::string>& variables, Grammar grammar)
      : text_(text), graph_(graph), variables_(variables), grammar_(grammar) {
    for (const std::string& name : variables) {
      declare(name);
    }
  }

  Id whole() && {
    Id result = comparison();
    if (grammar_ == Grammar::equation && take("=")) {
      result = graph_.apply(Operation::subtract, comparison(), result);
    }
    if (!at_end()) {
      refuse_next("an operator");
    }
    return result;
  }

private:
  Id comparison() {
    const Id left = sum();
    if (take("<=")) {
      return graph_.apply(Operation::less_equal, left, sum());
    }
    if (take(">=")) {
      return graph_.apply(Operation::less_equal, sum(), left);
    }
    if (take("<")) {
      return graph_.apply(Operation::less, left, sum());
    }
    return take(">") ? graph_.apply(Operation::less, sum(), left) : left;
  }

  Id sum() {
    Id result = product();
    while (peek() == '+' || peek() == '-') {
      const Operation operation = text_[position_++] == '+' ? Operation::add : Operation::subtract;
      result = graph_.apply(operation, result, product());
    }
    return result;
  }

  Id product() {
    Id result = signed_power();
    while (peek() == '*' || peek() == '/') {
      const Operation operation =
          text_[position_++] == '*' ? Operation::multiply : Operation::divide;
      result = graph_.apply(operation, result, signed_power());
    }
    return result;
  }

  /// -x^2 is -(x^2), and a^b^c is a^(b^c). Every cycle of the grammar passes through here.
  Id signed_power() {
    if (++depth_ > deepest_nesting) {
      refuse(position_, fmt::format("it is nested more than {} deep", deepest_nesting));
    }
    Id result = 0;
    if (take("-")) {
      result = graph_.apply(Operation::negate, signed_power());
    } else if (take("+")) {
      result = signed_power();
    } else {
      result = operand();
      if (take("^") || take("**")) {
        result = graph_.apply(Operation::power, result, signed_power());
      }
    }
    --depth_;
    return result;
  }

  Id operand() {
    if (is_digit(peek()) || peek() == '.') {
      return number();
    }
    if (starts_name(peek())) {
      return named();
    }
    if (!at_bracket()) {
      refuse_next("a number, a name or '('");
    }
    const std::size_t opening = position_++;
    const Id result = comparison();
    close(opening);
    return result;
  }

  Id number() {
    const std::size_t start = position_;
    skip_while([](char c) { return is_digit(c) || c == '.'; });
    if (at(position_) == 'e' || at(position_) == 'E') {
      const char sign = at(position_ + 1);
      const std::size_t digits = position_ + (sign == '+' || sign == '-' ? 2 : 1);
      if (is_digit(at(digits))) {
        position_ = digits;
        skip_while(is_digit);
      }
    }
    const std::string_view word = text_.substr(start, position_ - start);
    if (const auto value = parse_real(word)) {
      return graph_.constant(*value);
    }
    refuse(start, quote(word) + " is not a number within the range of double");
  }

  Id named() {
    const std::size_t start = position_;
    skip_while(continues_name);
    const std::string_view name = text_.substr(start, position_ - start);
    const Function* const function = find_function(name);
    if (function != nullptr && at_bracket()) {
      return call(*function, start);
    }
    if (const auto known = inputs_.find(name); known != inputs_.end()) {
      return known->second;
    }
    if (name == "pi") {
      return graph_.constant(std::numbers::pi);
    }
    if (at_bracket()) {
      refuse(start, fmt::format("unknown function {}; the functions are {}", quote(name),
                                function_names()));
    }
    if (function != nullptr) {
      refuse(start, fmt::format("the function {} needs its arguments in brackets", quote(name)));
    }
    if (grammar_ != Grammar::any_names) {
      refuse(start,
             fmt::format("unknown name {}; the {} are {:.400}", quote(name),
                         grammar_ == Grammar::equation ? "parameters and columns" : "variables",
                         fmt::format("{}", fmt::join(variables_, ", "))));
    }
    return declare(variables_.emplace_back(name));
  }

  Id call(const Function& function, std::size_t start) {
    const std::size_t opening = position_++;
    std::vector<Id> arguments{comparison()};
    while (take(",")) {
      arguments.push_back(comparison());
    }
    close(opening);
    if (std::ssize(arguments) != function.arguments) {
      refuse(start, fmt::format("{} takes {} argument{}, not {}", function.name, function.arguments,
                                function.arguments == 1 ? "" : "s", arguments.size()));
    }
    arguments.resize(3);
    return function.build(graph_, arguments[0], arguments[1], arguments[2]);
  }

  void close(std::size_t opening) {
    const std::string_view closing = text_[opening] == '(' ? ")" : "]";
    if (at_end()) {
      refuse(opening, "this bracket is never closed");
    }
    if (!take(closing)) {
      refuse_next("an operator or " + quote(closing));
    }
  }

  Id declare(const std::string& name) {
    if (name.empty() || !starts_name(name[0]) || !std::ranges::all_of(name, continues_name)) {
      throw InvalidInput(quote(name) +
                         " cannot name a variable: use letters, digits and _, and no digit first");
    }
    const Id input = graph_.input(static_cast<int>(inputs_.size()));
    if (!inputs_.emplace(name, input).second) {
      throw InvalidInput("the variable " + quote(name) + " is named twice");
    }
    return input;
  }

  char at(std::size_t position) const { return position < text_.size() ? text_[position] : '\0'; }

  template <class Test>
  void skip_while(const Test& test) {
    while (test(at(position_))) {
      ++position_;
    }
  }

  /// Moves to the next token, and returns its first character.
  char peek() {
    skip_while(is_space);
    return at(position_);
  }

  bool at_end() { return peek() == '\0' && position_ == text_.size(); }
  bool at_bracket() { return peek() == '(' || peek() == '['; }

  bool take(std::string_view token) {
    const bool found = peek() == token[0] && text_.substr(position_).starts_with(token);
    position_ += found ? token.size() : 0;
    return found;
  }

  [[noreturn]] void refuse_next(const std::string& expected) {
    if (at_end()) {
      refuse(position_, "it ends where " + expected + " should follow");
    }
    const char next = peek();
    if (next < ' ' || next > '~') {
      refuse(position_, "this character is not plain ASCII; retype it");
    }
    const bool is_operand = continues_name(next) || at_bracket();
    refuse(position_, fmt::format("expected {}, not '{}'{}", expected, next,
                                  is_operand ? "; write a product with *" : ""));
  }

  /// Shows the text around the place, with a mark under it. All before the place is ASCII.
  [[noreturn]] void refuse(std::size_t place, const std::string& problem) const {
    constexpr std::size_t context = 40;
    const std::size_t first = place - std::min(place, context);
    std::string excerpt(text_.substr(first, place - first + context));
    std::ranges::replace_if(excerpt, is_space, ' ');
    std::ranges::replace_if(excerpt, [](char c) { return c < ' ' || c > '~'; }, '?');
    throw InvalidInput(fmt::format("column {} of the formula: {}\n  {}\n  {}^", place + 1, problem,
                                   excerpt, std::string(place - first, ' ')));
  }

  std::string_view text_;
  Graph& graph_;
  std::vector<std::string>& variables_;
  Grammar grammar_;
  std::map<std::string, Id, std::less<>> inputs_;
  std::size_t position_ = 0;
  int depth_ = 0;
};

}  // namespace

Id parse(std::string_view text, Graph& graph, std::vector<std::string>& variables,
         Grammar grammar) {
  if (text.size() > longest_formula) {
    throw InvalidInput(fmt::format("the formula has {} characters, and may have at most {}",
                                   text.size(), longest_formula));
  }
  return Parser(text, graph, variables, grammar).whole();
}

}  // namespace thalweg::detail::formula
