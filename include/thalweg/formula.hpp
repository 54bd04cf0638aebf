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

/// A formula such as "100*(y-x^2)^2 + (1-x)^2", compiled with its exact derivatives.
/// It is immutable, and copies are cheap.
class Formula {
public:
  /// The variables are the names in it, in order of first appearance.
  /// Throws InvalidInput, pointing at the column, if the text is no formula.
  explicit Formula(std::string_view text);

  /// With these variables in this order. Any other name is refused.
  Formula(std::string_view text, std::vector<std::string> variables);

  const std::vector<std::string>& variables() const;

  /// Each argument has an item for each variable; otherwise these throw InvalidInput.
  double value(std::span<const double> x) const;
  std::vector<double> gradient(std::span<const double> x) const;
  std::vector<double> hessian_product(std::span<const double> x, std::span<const double> v) const;

private:
  friend detail::CompiledFormula;

  std::shared_ptr<const detail::CompiledFormula> compiled_;
};

}  // namespace thalweg
