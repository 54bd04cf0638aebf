// The public SPD matrices, against their manifest.
#include <string>

#include "gpusim/control.hpp"
#include "support/fixtures.hpp"

namespace thalweg::test {
namespace {

/// Entries times steps. The simulator would take minutes over a matrix with more.
constexpr double most_simulated_work = 2e6;

TEST_P(OnDevice, JacobiCgSolvesThePublicMatricesInAboutTheReferenceSteps) {
  const auto folder = public_data("spd");
  if (folder.empty()) {
    GTEST_SKIP() << "THALWEG_TEST_DATA is not set";
  }
  const std::vector<ManifestRow> manifest = read_manifest(folder);
  ASSERT_FALSE(manifest.empty());
  for (const ManifestRow& row : manifest) {
    SCOPED_TRACE(row.at("file"));
    const std::string& steps = row.at("jacobi_cg_iters");
    const bool reachable = !steps.starts_with("not reached");
    const double work =
        std::stod(row.at("nnz_both_triangles")) * (reachable ? std::stod(steps) : 1);
    if (GetParam() != Device::cpu() && gpusim::control() != nullptr && work > most_simulated_work) {
      continue;
    }
    const Matrix<double> matrix = read_matrix(folder / row.at("file"));
    const Entries entries = entries_of(matrix);
    const Vector b = entries.times(Vector(entries.size, 1));
    const auto [result, x] = solve_in(
        matrix, b,
        on_device(
            {.preconditioner = Preconditioner::jacobi, .rtol = 1e-8, .plain_residual = true}));
    const double residual = relative_residual(entries, b, x);
    EXPECT_NEAR(result.relative_residual, residual, 0.01 * residual + 1e-17);
    EXPECT_EQ(result.converged(), residual <= 1e-8);

    if (!reachable) {
      EXPECT_THAT(result.status, testing::AnyOf(Status::stagnated, Status::converged));
      EXPECT_LT(result.iterations, 500);
      EXPECT_LT(residual, 2 * std::stod(row.at("true_relres")));
    } else {
      // Fewer steps are no fault: on a plateau, rounding decides which dip first passes.
      EXPECT_EQ(result.status, Status::converged);
      EXPECT_LE(result.iterations, 1.1 * std::stod(steps) + 1);
    }
  }
}

}  // namespace
}  // namespace thalweg::test
