#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <ranges>

#include "base/tokens.hpp"
#include "generators/generators.hpp"
#include "matrix/entries.hpp"
#include "thalweg/error.hpp"
#include "thalweg/generate.hpp"

namespace thalweg {
namespace {

using detail::EdgeWeights;

struct Generator {
  std::string_view name;
  /// The size beyond which the rows would not fit a 32-bit index.
  Index largest_size;
  Matrix<double> (*build)(Index size, const RowShare&);
};

template <int Dimensions, EdgeWeights Weights>
Matrix<double> grid(Index side, const RowShare& share) {
  return detail::grid_laplacian(Dimensions, side, Weights, share);
}

constexpr std::array generators{
    Generator{"poisson1d", detail::max_dimension, grid<1, EdgeWeights::unit>},
    Generator{"poisson2d", 46340, grid<2, EdgeWeights::unit>},
    Generator{"poisson3d", 1290, grid<3, EdgeWeights::unit>},
    Generator{"diffusion3d", 1290, grid<3, EdgeWeights::random>},
    Generator{"elasticity3d", 893, detail::elasticity},
    Generator{"graph3d", detail::max_dimension, detail::geometric_graph_laplacian},
};

}  // namespace

Matrix<double> generate(std::string_view specification) { return generate_rows(specification, {}); }

Matrix<double> generate_rows(std::string_view specification, const RowShare& share) {
  const std::size_t colon = specification.find(':');
  const std::string_view name = specification.substr(0, colon);
  const auto* const generator = std::ranges::find(generators, name, &Generator::name);
  if (generator == generators.end()) {
    const auto names = std::views::transform(generators, &Generator::name);
    throw InvalidInput(fmt::format("unknown generator '{}'; the choices are {}:N", name,
                                   fmt::join(names, ":N, ")));
  }

  const std::string_view digits =
      colon == std::string_view::npos ? "" : specification.substr(colon + 1);
  const Index size = detail::parse_integer(digits).value_or(0);
  if (size < 1 || size > generator->largest_size) {
    throw InvalidInput(fmt::format("'{}' needs a whole number from 1 to {} after '{}:'",
                                   specification, generator->largest_size, name));
  }
  return generator->build(size, share);
}

}  // namespace thalweg
