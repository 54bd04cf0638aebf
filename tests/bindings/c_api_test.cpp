// The C API.
#include <thalweg/thalweg.h>

#include <cmath>

#include "api/body_by_component.hpp"

namespace thalweg::test {
namespace {

/// Owns a handle, and stands in for it and for the place where it is to be stored.
template <class Handle, void (*Destroy)(Handle*)>
class Owner {
public:
  Owner() = default;
  Owner(const Owner&) = delete;
  Owner& operator=(const Owner&) = delete;
  ~Owner() { Destroy(handle_); }

  operator Handle*() const { return handle_; }
  Handle** place() {
    Destroy(std::exchange(handle_, nullptr));
    return &handle_;
  }

private:
  Handle* handle_ = nullptr;
};

using CMatrix = Owner<thalweg_matrix, thalweg_matrix_destroy>;
using CResult = Owner<thalweg_result, thalweg_result_destroy>;

struct COptions : Owner<thalweg_options, thalweg_options_destroy> {
  explicit COptions(Device device) {
    thalweg_options_create(place());
    thalweg_options_set(*this, "device", to_string(device).c_str());
  }
};

const Vector small_dense{4, 1, 0, 1, 3, 1, 0, 1, 2};

int multiply_small(void* calls_left, const void* x, void* y, void* /*stream*/) {
  const auto* const items = static_cast<const double*>(x);
  std::ranges::copy(small_system().times({items, items + 3}), static_cast<double*>(y));
  return --*static_cast<int*>(calls_left) < 0 ? 7 : 0;
}

int rosenbrock(void* /*user*/, const double* x, double* value, double* gradient) {
  const double gap = x[1] - x[0] * x[0];
  *value = 100 * gap * gap + (1 - x[0]) * (1 - x[0]);
  if (gradient != nullptr) {
    gradient[0] = -400 * gap * x[0] - 2 * (1 - x[0]);
    gradient[1] = 200 * gap;
  }
  return 0;
}

// The line through (0,1), (1,3), (2,4) is 1.5 t + 7/6, and its slope's variance 1/12.
int line_residuals(void* /*user*/, const double* x, double* values) {
  std::ranges::copy(Vector{x[1] - 1, x[0] + x[1] - 3, 2 * x[0] + x[1] - 4}, values);
  return 0;
}

int line_jacobian(void* /*user*/, const double* /*x*/, double* values) {
  std::ranges::copy(Vector{0, 1, 2, 1, 1, 1}, values);
  return 0;
}

TEST_P(OnDevice, TheCApiTakesANullSpaceAndGivesWarningsAndNotes) {
  const COptions options(GetParam());
  const Vector entries{1, 1, 1, 1};
  const Vector null_vector{1, -1};
  const Vector b{2 + 1e-10, 2};
  CMatrix matrix;
  CMatrix basis;
  CResult result;
  Vector x(2);
  ASSERT_EQ(thalweg_matrix_dense(2, 2, entries.data(), 0, 0, matrix.place()), THALWEG_OK);
  ASSERT_EQ(thalweg_matrix_dense(2, 1, null_vector.data(), 0, 0, basis.place()), THALWEG_OK);
  ASSERT_EQ(thalweg_solve(matrix, b.data(), x.data(), options, result.place()), THALWEG_OK);
  EXPECT_THAT(thalweg_result_text(result, "warning"), HasSubstr("Give its null space"));

  ASSERT_EQ(thalweg_options_set_null_space(options, basis), THALWEG_OK);
  ASSERT_EQ(thalweg_solve(matrix, b.data(), x.data(), options, result.place()), THALWEG_OK);
  EXPECT_STREQ(thalweg_result_text(result, "warning"), "");
  EXPECT_THAT(thalweg_result_text(result, "notes"), HasSubstr("shortest solution\nauto chose"));
  EXPECT_NEAR(thalweg_result_number(result, "inconsistency"), 2.5e-11, 1e-13);
  EXPECT_NEAR(thalweg_result_number(result, "backward_error"), 1.25e-11, 1e-13);
  EXPECT_THAT(x, is_near({1, 1}, 1e-9));
}

TEST_P(OnDevice, TheCApiSolvesWithEachFormOfMatrix) {
  const COptions options(GetParam());
  const std::vector<std::int64_t> offsets{1, 2, 4, 6};
  const std::vector<std::int64_t> columns{1, 1, 2, 2, 3};
  const std::vector<int> rows_from_0{0, 0, 1, 1, 2};
  const std::vector<int> columns_from_0{0, 1, 1, 2, 2};
  const Vector values{4, 1, 3, 1, 2};
  const Vector padded{4, 1, 0, -9, 1, 3, 1, -9, 0, 1, 2};
  int calls_left = 100;
  std::array<CMatrix, 4> forms;
  thalweg_matrix_csr(3, 3, 5, offsets.data(), columns.data(), values.data(),
                     THALWEG_INDEX_64 | THALWEG_FROM_ONE | THALWEG_LOWER, forms[0].place());
  thalweg_matrix_coo(3, 3, 5, rows_from_0.data(), columns_from_0.data(), values.data(),
                     THALWEG_UPPER, forms[1].place());
  thalweg_matrix_dense(3, 3, padded.data(), 4, THALWEG_COLUMN_MAJOR, forms[2].place());
  thalweg_matrix_operator(3, 3, multiply_small, nullptr, nullptr, &calls_left, 0, forms[3].place());
  for (const CMatrix& matrix : forms) {
    Vector x(3);
    CResult result;
    ASSERT_EQ(thalweg_solve(matrix, small_b.data(), x.data(), options, result.place()), THALWEG_OK)
        << thalweg_last_error();
    EXPECT_THAT(x, is_near(small_x, 1e-7));
    EXPECT_STREQ(thalweg_result_text(result, "status"), "converged");
    EXPECT_EQ(thalweg_result_text(result, "device"), to_string(GetParam()));
    EXPECT_NEAR(thalweg_result_number(result, "objective"), -25, 1e-10);
  }
}

TEST_P(OnDevice, TheCApisSolverTakesFloatAndNewValues) {
  const COptions options(GetParam());
  thalweg_options_set(options, "rtol", "1e-6");
  std::vector<float> values = converted<float>(small_dense);
  std::vector<float> x(3);
  CMatrix matrix;
  Owner<thalweg_solver, thalweg_solver_destroy> solver;
  thalweg_matrix_dense(3, 3, values.data(), 0, THALWEG_SINGLE, matrix.place());
  ASSERT_EQ(thalweg_solver_create(matrix, nullptr, options, solver.place()), THALWEG_OK);
  std::ranges::for_each(values, [](float& value) { value *= 2; });
  EXPECT_EQ(thalweg_solver_update(solver, matrix, THALWEG_REUSE_ANALYSIS), THALWEG_OK);
  EXPECT_EQ(thalweg_solver_solve(solver, converted<float>(small_b).data(), x.data(), nullptr),
            THALWEG_OK);
  EXPECT_THAT(converted<double>(x), is_near({0.5, 1, 1.5}, 1e-5));
}

TEST_P(OnDevice, TheCApiFitsALineInThreeWaysAndMinimises) {
  const COptions options(GetParam());
  const Vector table{0, 1, 2, 1, 3, 4};
  CMatrix column;
  Owner<thalweg_model, thalweg_model_destroy> model;
  thalweg_matrix_dense(3, 1, table.data(), 0, 0, column.place());
  thalweg_model_create("y = m*t + c", "m, c", "t,y", 3, table.data(), model.place());
  const auto expect_line = [](const auto& run) {
    Vector x(2);
    CResult result;
    EXPECT_EQ(run(x.data(), result.place()), THALWEG_OK) << thalweg_last_error();
    EXPECT_THAT(x, is_near({1.5, 7.0 / 6}, 1e-9));
    EXPECT_NEAR(thalweg_result_standard_error(result, 0), std::sqrt(1.0 / 12), 1e-9);
  };
  expect_line([&](double* x, auto** result) {
    return thalweg_fit_model(model, nullptr, nullptr, x, options, result);
  });
  expect_line([&](double* x, auto** result) {
    return thalweg_fit(3, 2, line_residuals, line_jacobian, nullptr, nullptr, nullptr, x, options,
                       result);
  });
  const std::vector<std::int64_t> offsets{0, 3};
  expect_line([&](double* x, auto** result) {
    return thalweg_fit_batch(model, 1, offsets.data(), nullptr, nullptr, x, options, result);
  });

  Vector x{-1.2, 1};
  EXPECT_EQ(
      thalweg_minimize(2, rosenbrock, 1, nullptr, nullptr, nullptr, x.data(), options, nullptr),
      THALWEG_OK);
  EXPECT_THAT(x, is_near({1, 1}, 1e-6));

  thalweg_options_set_number(options, "intercept", 1);
  expect_line([&](double* items, auto** result) {
    return thalweg_lstsq(column, &table[3], nullptr, items, options, result);
  });
  EXPECT_EQ(thalweg_fit_model(model, nullptr, nullptr, x.data(), options, nullptr),
            THALWEG_INVALID_INPUT);
}

TEST_P(OnDevice, TheCApisBatchesHaveAResultForEachMember) {
  const COptions options(GetParam());
  Vector stack = small_dense;
  stack.resize(18, std::nan(""));
  const Vector b{6, 10, 8, 12, 20, 16};
  CMatrix first;
  CResult result;
  CResult member;
  thalweg_matrix_dense(3, 3, stack.data(), 0, 0, first.place());
  for (const auto run : {thalweg_solve_batch, thalweg_lstsq_batch}) {
    Vector x(6);
    EXPECT_EQ(run(first, 2, b.data(), x.data(), options, result.place()), THALWEG_OK);
    EXPECT_THAT(x, is_near({1, 2, 3, 0, 0, 0}, 1e-7));
    EXPECT_EQ(thalweg_result_converged(result), 0);
    EXPECT_EQ(thalweg_result_members(result), 2);
    EXPECT_EQ(thalweg_result_member(result, 1, member.place()), THALWEG_OK);
    EXPECT_STREQ(thalweg_result_text(member, "status"), "non_finite");
    EXPECT_EQ(thalweg_result_member(result, 2, member.place()), THALWEG_INVALID_INPUT);
  }
  Vector x(6);
  EXPECT_EQ(thalweg_solve_many(first, 2, b.data(), x.data(), options, nullptr), THALWEG_OK);
  EXPECT_THAT(x, is_near({1, 2, 3, 2, 4, 6}, 1e-7));
}

TEST(CApi, MisuseIsACodeAndAMessageAndNeverAnException) {
  const auto expect_error = [](thalweg_error error, const char* cause,
                               thalweg_error expected = THALWEG_INVALID_INPUT) {
    EXPECT_EQ(error, expected);
    EXPECT_THAT(thalweg_last_error(), HasSubstr(cause));
  };
  const COptions options(Device::cpu());
  CMatrix matrix;
  CResult result;
  Vector x(3);
  expect_error(thalweg_options_set(options, "tolerance", "1"), "the choices are method,");
  expect_error(thalweg_options_set(options, "rtol", "small"), "is not a number");
  expect_error(thalweg_options_set_number(options, "max-iterations", 2.5), "whole number");
  expect_error(thalweg_options_set_number(options, "method", 1), "takes a name");
  expect_error(thalweg_matrix_read("no such file", matrix.place()), "no such file");
  expect_error(thalweg_matrix_dense(-1, 3, small_dense.data(), 0, 0, matrix.place()),
               "each dimension");
  expect_error(thalweg_matrix_dense(3, 3, nullptr, 0, 0, matrix.place()), "null pointer");
  expect_error(thalweg_matrix_dense(3, 3, small_dense.data(), 0, 999, matrix.place()), "flags");
  expect_error(thalweg_solve(matrix, small_b.data(), x.data(), options, result.place()),
               "the matrix is a null pointer");
  EXPECT_EQ(thalweg_result_text(result, "status"), nullptr);
  EXPECT_TRUE(std::isnan(thalweg_result_number(result, "iterations")));

  int calls_left = 1;
  thalweg_matrix_operator(3, 3, multiply_small, nullptr, nullptr, &calls_left, 0, matrix.place());
  expect_error(thalweg_solve(matrix, small_b.data(), x.data(), options, nullptr), "returned 7",
               THALWEG_CALLBACK_FAILED);
  thalweg_options_set(options, "device", "cuda:99");
  expect_error(thalweg_solve(matrix, small_b.data(), x.data(), options, nullptr), "CUDA",
               THALWEG_DEVICE_ERROR);
}

TEST(CApi, AResultHasThePreconditionersStatisticsIfOneWasSetUp) {
  const COptions options(Device::cpu());
  const Vector b(1600, 1);
  Vector x(1600);
  CMatrix matrix;
  CResult result;
  Owner<thalweg_solver, thalweg_solver_destroy> solver;
  thalweg_matrix_generate("poisson2d:40", matrix.place());
  thalweg_options_set(options, "preconditioner", "amg");
  thalweg_solver_create(matrix, nullptr, options, solver.place());
  thalweg_solver_solve(solver, b.data(), x.data(), result.place());
  EXPECT_GT(thalweg_result_number(result, "preconditioner_levels"), 1);
  EXPECT_GT(thalweg_result_number(result, "preconditioner_operator_complexity"), 1);
  EXPECT_STREQ(thalweg_result_text(result, "preconditioner_precision"), "double");
  EXPECT_EQ(thalweg_result_number(result, "preconditioner_is_stale"), 0);

  thalweg_solver_update(solver, matrix, THALWEG_REUSE_PRECONDITIONER);
  thalweg_solver_solve(solver, b.data(), (x = Vector(1600)).data(), result.place());
  EXPECT_EQ(thalweg_result_number(result, "preconditioner_is_stale"), 1);

  thalweg_options_set(options, "preconditioner", "jacobi");
  thalweg_solve(matrix, b.data(), x.data(), options, result.place());
  EXPECT_TRUE(std::isnan(thalweg_result_number(result, "preconditioner_levels")));
  EXPECT_EQ(thalweg_result_text(result, "preconditioner_precision"), nullptr);
}

TEST(CApi, ACallbackStopsTheRun) {
  const COptions options(Device::cpu());
  thalweg_options_set_callback(
      options, [](void*, std::int64_t step, double, double) { return step == 2 ? 1 : 0; }, nullptr);
  CMatrix matrix;
  CResult result;
  thalweg_matrix_generate("poisson2d:5", matrix.place());
  Vector x(thalweg_matrix_rows(matrix));
  thalweg_solve(matrix, Vector(25, 1).data(), x.data(), options, result.place());
  EXPECT_STREQ(thalweg_result_text(result, "status"), "stopped");
  EXPECT_EQ(thalweg_result_number(result, "iterations"), 2);
}

TEST_P(OnDevice, TheCApiAppliesASolversPreconditioner) {
  const COptions options(GetParam());
  const std::vector<float> entries = converted<float>(small_dense);
  std::vector<float> same{4, 6, 6};
  CMatrix matrix;
  Owner<thalweg_solver, thalweg_solver_destroy> solver;
  thalweg_matrix_dense(3, 3, entries.data(), 0, THALWEG_SINGLE, matrix.place());
  thalweg_solver_create(matrix, nullptr, options, solver.place());
  EXPECT_EQ(thalweg_solver_apply_preconditioner(solver, same.data(), same.data()), THALWEG_OK);
  EXPECT_THAT(converted<double>(same), is_near({1, 2, 3}, 1e-6));
  EXPECT_EQ(thalweg_solver_apply_preconditioner(solver, nullptr, same.data()),
            THALWEG_INVALID_INPUT);
  EXPECT_EQ(thalweg_solver_apply_preconditioner(nullptr, same.data(), same.data()),
            THALWEG_INVALID_INPUT);
}

/// Returns the steps of multigrid for a load of ones, or NaN if the options are refused.
double multigrid_steps(const thalweg_matrix* matrix, thalweg_options* options) {
  const Vector b(thalweg_matrix_rows(matrix), 1);
  Vector x(b.size());
  CResult result;
  thalweg_options_set(options, "preconditioner", "amg");
  thalweg_solve(matrix, b.data(), x.data(), options, result.place());
  return thalweg_result_number(result, "iterations");
}

TEST(CApi, ModesOrCoordinatesSaveStepsUntilTheyAreTakenAway) {
  const COptions options(Device::cpu());
  const Vector positions = elasticity_coordinates(8);
  CMatrix matrix;
  CMatrix coordinates;
  CMatrix modes;
  thalweg_matrix_generate("elasticity3d:8", matrix.place());
  thalweg_matrix_dense(648, 3, positions.data(), 0, 0, coordinates.place());
  ASSERT_EQ(thalweg_matrix_rigid_body_modes(coordinates, 1944, nullptr, modes.place()), THALWEG_OK);
  const double plain = multigrid_steps(matrix, options);

  ASSERT_EQ(thalweg_options_set_near_null_space(options, modes), THALWEG_OK);
  EXPECT_LT(multigrid_steps(matrix, options), plain);
  ASSERT_EQ(thalweg_options_set_coordinates(options, coordinates), THALWEG_OK);
  EXPECT_TRUE(std::isnan(multigrid_steps(matrix, options)));
  EXPECT_THAT(thalweg_last_error(), HasSubstr("only one of the two"));
  thalweg_options_set_near_null_space(options, nullptr);
  EXPECT_LT(multigrid_steps(matrix, options), plain);
  thalweg_options_set_coordinates(options, nullptr);
  EXPECT_EQ(multigrid_steps(matrix, options), plain);
}

TEST(CApi, CoordinatesWithComponentsSaveStepsOnUnknownsOrderedByComponent) {
  const COptions options(Device::cpu());
  const BodyByComponent body;
  const Scratch folder;
  write_matrix(folder.path("a.mtx"), body.matrix.csr());
  CMatrix matrix;
  CMatrix coordinates;
  CMatrix modes;
  thalweg_matrix_read(folder.path("a.mtx").c_str(), matrix.place());
  thalweg_matrix_dense(BodyByComponent::rows, 3, body.of_unknowns.data(), 0, 0,
                       coordinates.place());
  const double plain = multigrid_steps(matrix, options);

  thalweg_options_set_coordinates(options, coordinates);
  ASSERT_EQ(thalweg_options_set_components(options, BodyByComponent::rows, body.components.data()),
            THALWEG_OK);
  EXPECT_LT(multigrid_steps(matrix, options), plain);

  thalweg_options_set_coordinates(options, nullptr);
  thalweg_options_set_components(options, 0, nullptr);
  thalweg_matrix_rigid_body_modes(coordinates, BodyByComponent::rows, body.components.data(),
                                  modes.place());
  thalweg_options_set_near_null_space(options, modes);
  EXPECT_LT(multigrid_steps(matrix, options), plain);
}

TEST(CApi, BadCoordinatesAndComponentsAreRefused) {
  const COptions options(Device::cpu());
  const std::vector<float> positions(6);
  CMatrix single;
  CMatrix modes;
  thalweg_matrix_dense(3, 2, positions.data(), 0, THALWEG_SINGLE, single.place());
  for (const thalweg_error error :
       {thalweg_options_set_coordinates(options, single),
        thalweg_options_set_near_null_space(options, single),
        thalweg_options_set_coordinates(nullptr, nullptr),
        thalweg_options_set_components(options, 3, nullptr),
        thalweg_options_set_components(options, -1, nullptr),
        thalweg_matrix_rigid_body_modes(single, 6, nullptr, modes.place()),
        thalweg_matrix_rigid_body_modes(nullptr, 6, nullptr, modes.place())}) {
    EXPECT_EQ(error, THALWEG_INVALID_INPUT);
  }
}

}  // namespace
}  // namespace thalweg::test
