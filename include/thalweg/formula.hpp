// Functions given as text. docs/minimize.md has the syntax.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace thalweg {

namespace detail {
struct CompiledFormula;
}

/// A formula such as "100*(y-x^2)^2 + (1-x)^2", compiled together with its exact derivatives. It is
/// immutable, and copies are cheap.
class Formula {
public:
  /// Compiles `text`. Its variables are the names in it, in order of first appearance. Throws
  /// InvalidInput for a syntax error, with a message that points to its position.
  explicit Formula(std::string_view text);

  /// Compiles `text` with the given variables, in the given order. Throws InvalidInput if the text
  /// uses any other variable.
  Formula(std::string_view text, std::vector<std::string> variables);

  const std::vector<std::string>& variables() const;

  /// These evaluate the formula, its gradient, and the product of its Hessian with v. They throw
  /// InvalidInput unless each argument has one entry for each variable.
  double value(std::span<const double> x) const;
  std::vector<double> gradient(std::span<const double> x) const;
  std::vector<double> hessian_product(std::span<const double> x, std::span<const double> v) const;

private:
  friend detail::CompiledFormula;

  std::shared_ptr<const detail::CompiledFormula> compiled_;
};

}  // namespace thalweg
