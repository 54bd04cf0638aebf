// An error on one rank is raised on all.
#include <thalweg/thalweg.h>

#include <cmath>

#include "distributed/ranks_fixture.hpp"
#include "gpusim/control.hpp"
#include "support/option_samples.hpp"

namespace thalweg::test {
namespace {

class FailureOnOneRank : public testing::Test {
protected:
  std::string refusal(const Options& options = {}) {
    return error_of([&] { solve(own.matrix(), b, x, over_ranks(options)); });
  }

  const Entries matrix = tridiagonal(12, 3);
  const Part part = even_part(12);
  OwnRows<> own{matrix, part};
  Vector b = part.of(matrix.times(Vector(12, 1)));
  Vector x = Vector(part.size());
};

TEST_F(FailureOnOneRank, ABadEntryIsNamedByItsGlobalPlace) {
  if (is_last_rank()) {
    own.values.back() = std::nan("");
  }
  EXPECT_THAT(refusal(), HasSubstr("is nan"));
  EXPECT_THAT(refusal(), HasSubstr("row 12"));
}

TEST_F(FailureOnOneRank, AColumnBeyondTheMatrixIsRefused) {
  if (is_last_rank()) {
    own.column_indices[0] = (Index{1} << 32) + 1;
  }
  EXPECT_THAT(refusal(), HasSubstr("4294967297, outside 0 to 11"));
}

TEST_F(FailureOnOneRank, AVectorOfTheWrongLengthOrWithANanIsRefused) {
  if (is_last_rank()) {
    b.back() = std::nan("");
  }
  EXPECT_THAT(refusal(), HasSubstr("item 12 (counting from 1) of b"));
  if (is_last_rank()) {
    b.pop_back();
  }
  EXPECT_THAT(refusal(), HasSubstr("b has"));
}

TEST_F(FailureOnOneRank, ABadVectorForThePreconditionerIsRefusedAndTheSolverGoesOn) {
  Solver<double> solver(own.matrix(), over_ranks({.preconditioner = Preconditioner::jacobi}));
  Vector r(part.size(), 6);
  const auto apply = [&] { solver.apply_preconditioner(r, x); };
  if (is_last_rank()) {
    r.back() = std::nan("");
  }
  EXPECT_THAT(error_of(apply), HasSubstr("item 12 (counting from 1) of r"));
  if (is_last_rank()) {
    r.pop_back();
  }
  EXPECT_THAT(error_of(apply), HasSubstr("r has"));
  r.resize(part.size(), 6);
  apply();
  EXPECT_THAT(x, is_near(Vector(part.size(), 2), 1e-15));
}

TEST_F(FailureOnOneRank, AnAsymmetryIsFoundWithinARankAndBetweenTwo) {
  for (const Index column : {0, 9}) {
    Entries skewed = matrix;
    skewed.list.push_back({11, column, 0.5});
    own = OwnRows(skewed, part);
    EXPECT_THAT(refusal(), HasSubstr("not symmetric"));
  }
}

TEST_F(FailureOnOneRank, OptionsThatDifferAreRefused) {
  if (world_size() == 1) {
    GTEST_SKIP() << "it takes two";
  }
  EXPECT_THAT(refusal({.rtol = is_last_rank() ? 1e-3 : 1e-8}),
              HasSubstr("differ in their options"));
  Vector start(12, world_rank());
  EXPECT_THAT(error_of([&] { lstsq(own.matrix(), b, start, over_ranks()); }),
              HasSubstr("differ in the starting x"));
}

TEST_F(FailureOnOneRank, EveryDecisiveRowOfTheTableOfOptionsIsCompared) {
  if (world_size() == 1) {
    GTEST_SKIP() << "it takes two";
  }
  for (const detail::OptionRow& row : detail::option_table) {
    SCOPED_TRACE(row.name);
    detail::NamedOptions options{};
    if (is_last_rank()) {
      options.set(row.name, sample_for(row));
    }
    if (row.group == "Terms") {
      Vector start(options.intercept ? 13 : 12);
      EXPECT_THAT(error_of([&] { lstsq(own.matrix(), b, start, over_ranks(), options); }),
                  HasSubstr("differ in their options"));
    } else if (row.ranks_must_agree) {
      EXPECT_THAT(refusal(options), HasSubstr("differ in their options"));
    } else {
      EXPECT_EQ(detail::decisive_options(options), detail::decisive_options({}));
    }
  }
}

TEST_F(FailureOnOneRank, MpiIsNotInitialisedTwice) {
  EXPECT_THAT(error_of([] { const MpiWorld world; }), HasSubstr("initialised already"));
}

TEST_F(FailureOnOneRank, WhatTakesNoCommunicatorSaysSo) {
  EXPECT_THAT(error_of([&] { solve_many(matrix.csr(), Vector(12), x = Vector(12), over_ranks()); }),
              HasSubstr("a communicator is for"));
  EXPECT_THAT(
      error_of([&] { solve(own.matrix(), b, x, {.communicator = communicator(MPI_COMM_NULL)}); }),
      HasSubstr("communicator is null"));
}

TEST_F(FailureOnOneRank, ACallbacksExceptionReachesItsCallerAndTheSolverGoesOn) {
  struct Mine : std::runtime_error {
    Mine() : std::runtime_error("mine") {}
  };
  bool throws = is_last_rank();
  const auto callback = [&](const Progress& now) {
    return throws && now.number == 2 ? throw Mine() : Action::proceed;
  };
  Solver<double> solver(
      own.matrix(), over_ranks({.preconditioner = Preconditioner::jacobi, .callback = callback}));
  if (is_last_rank()) {
    EXPECT_THROW(solver.solve(b, x), Mine);
  } else {
    EXPECT_EQ(error_of<Error>([&] { solver.solve(b, x); }),
              "on rank " + std::to_string(world_size() - 1) + ": mine");
  }
  throws = false;
  EXPECT_TRUE(solver.solve(b, x).converged());
  EXPECT_THAT(x, is_near(Vector(x.size(), 1), 1e-7));
}

TEST_F(FailureOnOneRank, NeighboursInTheMiddleOfTheirExchangesAreLetGo) {
  // The caller's preconditioner fails between two products with A, with no sum in between.
  for (int failing_call = 1; failing_call < 4; ++failing_call) {
    int calls = 0;
    const MatrixFree<double> identity{
        part.size(), part.size(), [&](std::span<const double> r, std::span<double> z, Stream) {
          if (world_rank() == world_size() / 2 && ++calls == failing_call) {
            throw DeviceError("gone");
          }
          std::ranges::copy(r, z.begin());
        }};
    Options options = over_ranks({.single_reduction = true});
    options.device =
        tests_gpus() ? Device::cuda(world_rank() % std::ssize(cuda_devices())) : Device::cpu();
    EXPECT_THAT(
        error_of<DeviceError>([&] { Solver<double>(own.matrix(), identity, options).solve(b, x); }),
        HasSubstr("gone"));
  }
}

TEST_F(FailureOnOneRank, ABadUpdateLeavesTheOldMatrixOnAllRanks) {
  Solver<double> solver(own.matrix(), over_ranks());
  OwnRows next(tridiagonal(12, 9), part);
  if (is_last_rank()) {
    next.values[0] = HUGE_VAL;
  }
  EXPECT_THAT(error_of([&] { solver.update(next.matrix()); }), HasSubstr("must be finite"));
  EXPECT_TRUE(solver.solve(b, x).converged());
  EXPECT_THAT(x, is_near(Vector(x.size(), 1), 1e-7));
}

TEST_F(FailureOnOneRank, WhicheverCallToItsGpuFailsAllRanksRaiseItAndLeakNothing) {
  if (!tests_gpus() || gpusim::control() == nullptr) {
    GTEST_SKIP() << "this needs the simulator";
  }
  gpusim::Control& simulator = *gpusim::control();
  const std::int64_t objects = simulator.counts().live_objects;
  for (const gpusim::Failure what : {gpusim::Failure::allocation, gpusim::Failure::launch}) {
    std::int64_t n = 1;
    for (int has_failed = 1; has_failed != 0; n += 1 + n / 4) {
      simulator.fail(what, is_last_rank() ? n : 0);
      std::ranges::fill(x, 0);
      const std::string error = error_of<ResourceError>([&] {
        solve(own.matrix(), b, x, over_ranks({.preconditioner = Preconditioner::jacobi}));
      });
      has_failed = simulator.fail(what, 0) ? 1 : 0;
      MPI_Bcast(&has_failed, 1, MPI_INT, world_size() - 1, MPI_COMM_WORLD);
      EXPECT_EQ(error != "(nothing was thrown)", has_failed != 0) << n;
      EXPECT_EQ(error.starts_with("on rank " + std::to_string(world_size() - 1)),
                has_failed != 0 && !is_last_rank())
          << n << ": " << error;
      EXPECT_EQ(simulator.counts().live_objects, objects);
    }
    EXPECT_GT(n, 10);
  }
}

TEST_F(FailureOnOneRank, TheCApiTakesACommunicatorAndGivesAllRanksTheCode) {
  thalweg_options* options = nullptr;
  thalweg_matrix* rows = nullptr;
  thalweg_options_create(&options);
  thalweg_options_set_communicator(options, MPI_Comm_c2f(MPI_COMM_WORLD));
  thalweg_matrix_coo(own.rows, 12, std::ssize(own.values), own.row_indices.data(),
                     own.column_indices.data(), own.values.data(), THALWEG_INDEX_64, &rows);
  EXPECT_EQ(thalweg_solve(rows, b.data(), x.data(), options, nullptr), THALWEG_OK);
  EXPECT_THAT(x, is_near(Vector(x.size(), 1), 1e-7));
  EXPECT_EQ(thalweg_solve(rows, is_last_rank() ? nullptr : b.data(), x.data(), options, nullptr),
            THALWEG_INVALID_INPUT);
  EXPECT_THAT(thalweg_last_error(), HasSubstr("b is a null pointer"));
  thalweg_matrix_destroy(rows);
  thalweg_options_destroy(options);
}

}  // namespace
}  // namespace thalweg::test
