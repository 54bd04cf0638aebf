// Seeded systems in random units. None may converge to a wrong answer without a warning.
#include "support/boundary_problems.hpp"
#include "support/rescaling.hpp"

namespace thalweg::test {
namespace {

/// A system in its natural units.
struct Case {
  std::string kind;
  Entries matrix;
  Vector b;
  bool is_well_posed = true;
  /// The last unknown of a singular system is held at 0 in the reference.
  bool is_singular = false;
  /// Products alone show no identity rows, nor a tiny eigenvalue that the rows' sizes do not
  /// give away.
  bool needs_entries = is_singular;
};

class Cases {
public:
  explicit Cases(unsigned seed) : random_(seed), seed_(seed) {}

  Case make() {
    switch (seed_ % 7) {
      case 0:
        return with_spectrum(5, "well conditioned");
      case 1:
        return with_boundary(Dirichlet::penalty, std::pow(10, uniform(6, 40)), "penalty");
      case 2:
        return with_boundary(Dirichlet::identity_rows, random_unit(random_), "identity rows");
      case 3:
        return layered();
      case 4:
        return free();
      case 5:
        return loaded({"sparse", assembled(random_spd(count(2, 40), 3, 10, seed_)), {}});
      default:
        return with_spectrum(14, "ill conditioned");
    }
  }

  double uniform(double low, double high) {
    return std::uniform_real_distribution(low, high)(random_);
  }
  Index count(Index low, Index high) { return std::uniform_int_distribution(low, high)(random_); }
  double unit() { return random_unit(random_); }

private:
  /// Gives a system a random load, or one for a random solution about a shifted origin.
  Case loaded(Case made) {
    made.b = random_vector(made.matrix.size, seed_);
    if (made.is_singular || count(0, 1) == 0) {
      const double origin = made.is_singular || count(0, 1) == 0 ? 0 : std::pow(10, uniform(0, 15));
      std::ranges::for_each(made.b, [&](double& item) { item += origin; });
      made.b = made.matrix.times(made.b);
    }
    return made;
  }

  Case with_spectrum(double most_decades, std::string kind) {
    const Index size = count(2, 12);
    const double decades = uniform(0, most_decades);
    std::vector<Vector> rows(size, Vector(size));
    for (Index i = 0; i < size; ++i) {
      rows[i][i] = std::pow(10, i == 0 ? 0 : -decades * (i == 1 ? 1 : uniform(0, 1)));
    }
    for (Index turn = 0; turn < 4 * size; ++turn) {
      const Index p = turn % size;
      const Index q = (p + count(1, size - 1)) % size;
      const double angle = uniform(0, 6);
      const auto rotate = [&](double& one, double& other) {
        one =
            std::cos(angle) * one -
            std::sin(angle) * std::exchange(other, std::sin(angle) * one + std::cos(angle) * other);
      };
      for (Index k = 0; k < size; ++k) {
        rotate(rows[p][k], rows[q][k]);
      }
      for (Vector& row : rows) {
        rotate(row[p], row[q]);
      }
    }
    Entries matrix{size};
    for (Index i = 0; i < size; ++i) {
      for (Index j = 0; j <= i; ++j) {
        matrix.add_pair(i, j, rows[i][j]);
      }
    }
    return loaded({std::move(kind), matrix, {}, decades <= 10, false, decades > 5});
  }

  Case with_boundary(Dirichlet how, double diagonal, std::string kind) {
    KnownSystem system = dirichlet_square(count(3, 7), how, diagonal);
    std::ranges::for_each(system.b, [&](double& item) { item += item == 0 ? uniform(-1, 1) : 0; });
    return {std::move(kind), system.matrix, system.b, true, false, how == Dirichlet::identity_rows};
  }

  Case layered() {
    const double decades = uniform(2, 13);
    const Index depth = count(1, 3);
    const KnownSystem system = layered_aquifer(count(4, 8), depth, std::pow(10, -decades));
    return {"layers", system.matrix, system.b, decades <= 10, false, depth == 1};
  }

  Case free() {
    const auto weight = [&](Index /*i*/, Index /*j*/) { return std::pow(10, uniform(-1, 1)); };
    return loaded({"free", assembled(free_grid(count(2, 6), 0, weight)), {}, true, true});
  }

  std::mt19937_64 random_;
  unsigned seed_;
};

/// Solves a case with x divided by `units`, and with all its equations multiplied by `factor`.
void try_in_units(const Case& given, const Vector& units, double factor, double start,
                  Options options, bool is_operator, const std::string& name, Tally& tally) {
  const Index size = given.matrix.size;
  Entries matrix = rescaled(given.matrix, [&](Index i) { return units[i]; });
  std::ranges::for_each(matrix.list, [&](Entry& entry) { entry.value *= factor; });
  Vector b(size);
  Vector x(size);
  Vector null_vector(size);
  for (Index i = 0; i < size; ++i) {
    b[i] = given.b[i] * units[i] * factor;
    x[i] = start / units[i];
    null_vector[i] = 1 / units[i];
  }
  Entries held = matrix;
  Vector held_b = b;
  if (given.is_singular) {
    replace_row(held, size - 1, 1);
    held_b.back() = 0;
    options.null_space = NullSpace{Dense<double>{size, 1, null_vector}};
  }
  Vector expected = solved_directly(held, held_b);
  const Result result =
      solve(is_operator ? Matrix<double>(matrix_free(matrix)) : matrix.csr(), b, x, options);
  const double level = given.is_singular ? x.back() * units.back() : 0;
  for (Index i = 0; i < size; ++i) {
    x[i] = x[i] * units[i] - level;
    expected[i] *= units[i];
  }
  tally.add(result, relative_error(x, expected), given.is_well_posed, name);
}

TEST_P(OnDevice, SolveIsRightOrWarnsInAnyUnits) {
  Tally tally;
  for (int seed = 0; seed < property_cases(GetParam(), 700); ++seed) {
    Cases cases(seed);
    const Case given = cases.make();
    // The unknowns have the same unit, or one of two, or each has its own.
    const Index variety = std::array<Index, 3>{1, 2, given.matrix.size}[cases.count(0, 2)];
    Vector units(given.matrix.size);
    for (Index i = 0; i < std::ssize(units); ++i) {
      units[i] = i < variety ? cases.unit() : units[cases.count(0, variety - 1)];
    }
    const double factor = cases.unit();
    const double start = cases.count(0, 1) == 0 ? 0 : std::pow(10, cases.uniform(-1, 15));
    const Index choice = cases.count(0, 7);
    const Preconditioner kind =
        choice < 4 ? built_preconditioners[choice] : Preconditioner::automatic;
    const bool is_operator = choice == 7 && !given.needs_entries;
    try_in_units(given, units, factor, start, on_device({.preconditioner = kind}), is_operator,
                 "seed " + std::to_string(seed) + ", " + given.kind + ", " +
                     std::string(is_operator ? "operator" : to_string(kind)),
                 tally);
  }
  tally.expect_nearly_all_right();
}

}  // namespace
}  // namespace thalweg::test
